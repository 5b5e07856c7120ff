# yaml-language-server: $schema=../config.schema.json

checks:
  - module: ./mute.js
    options: { phrase: GET /basket }
  - antispam: { threshold: 100 }
