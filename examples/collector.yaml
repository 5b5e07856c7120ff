# yaml-language-server: $schema=../config.schema.json
# breakwater serve -c collector.yaml

state: ./state

pipelines:
  devices:
    inputs:
      - syslog: { listen: "udp://127.0.0.1:5514" }
      - snmp: { listen: "udp://127.0.0.1:5162" }
    checks:
      - storm: { storm_policy: A, storm_threshold: 1000, react: immediate }
    outputs:
      - file: { path: kept.log }
    dropped:
      - file: { path: dropped.log, format: json } # JSON includes the reason for each drop
