# The config under which the files beside it were stored. Nothing in it runs out within a century.
fuzzy_storage: { expire: 0 }
pipelines:
  logs:
    inputs: [file: { path: in.log }]
    checks:
      - antispam:
          threshold: 5
          maintenance_interval: 1000y
          rules: [{ name: large, if: { op: prefix, data: event, values: large }, threshold_bytes: 30 }]
    outputs: [file: { path: kept.log }]
  devices:
    checks: [storm: { storm_policy: A, storm_threshold: 3, storm_round_duration: 1000y, react: immediate }]
  ssh:
    checks: [preset: { name: sshd, attempts: 3, within: 100y, ban_time: 100y }]
  own:
    checks:
      - workflow:
          actions:
            all:
              - { action: action_counterRaise, args: { counter: lines, for: MESSAGE, save: count } }
              - { action: action_dailyReport, args: { level: WARN, message: "{MESSAGE}" } }
  mail:
    checks: [fuzzy: {}]
  chat:
    checks:
      - xmpp:
          local_domains: example.org
          message-same-long-body: { number-limit: 2, lifetime: 100y }
          known-spammers: { ban-time: 100y, cache-time: 100y }
  comments:
    checks:
      - reputation: { from: { duplicates: 0.4 }, ban_time: 100y, cache_time: 100y, shared: true }
      - duplicates: { limit: 2, window: 100y }
