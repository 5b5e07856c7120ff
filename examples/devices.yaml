# yaml-language-server: $schema=../config.schema.json

allow: [192.0.2.0/28]

checks:
  - storm:
      storm_policy: A # block, and raise an alarm
      storm_threshold: 1000
      storm_round_duration: 60s
      devices:
        - { address: 192.0.2.64/26, storm_policy: R } # core routers: alarm only
        - { id: sw-17, partition: 2, addresses: [198.51.100.17, "2001:db8::17"], storm_threshold: 200 }
