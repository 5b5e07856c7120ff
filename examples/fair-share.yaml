# yaml-language-server: $schema=../config.schema.json

checks:
  - fair_share: { limit: 100, per: 5s } # one budget for all sources together
