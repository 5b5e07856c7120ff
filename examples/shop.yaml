# yaml-language-server: $schema=../config.schema.json

allow: [db1/postgres] # never dropped, never banned

checks:
  - antispam:
      threshold: 100 # events per source and interval
      maintenance_interval: 5s
      unban_iterations: 2 # a ban ends two quiet intervals after the flood
      rules: # the first matching rule applies
        - name: fatal
          if: { op: contains, data: event, values: [FATAL] }
          threshold: -1 # passes even during a ban
        - name: backup
          if: { op: equal, data: meta.program, values: [backup] }
          threshold: 1000
