import { readdirSync, readFileSync } from 'node:fs'
import { convert, IMPORTERS } from '../../src/config/import.js'
import { loadConfig } from '../../src/config/load.js'
import { ConfigError } from '../../src/index.js'
import { ConfigFile } from '../../src/options/config-file.js'
import { fuzz } from './fuzzer.js'

const refuses = (error) => error instanceof ConfigError || error.message.includes('UTF-32')
const load = (bytes) => loadConfig(new ConfigFile('config', bytes))

const CONFIGS = {
  'file.d': [
    `pipelines:
  k8s:
    settings: &all
      decoder: cri
      max_event_size: 1024
      antispam_exceptions: [{ name: a, rules: [{ mode: prefix, values: [x] }] }]
      antispam:
        threshold: 300
        maintenance_interval: 5s
        rules:
          - { name: b, threshold: 5, do_if: { op: not, operands: [{ op: regex, field: event, values: ["a+"] }] } }
    actions: [{ type: throttle }]
  other: { settings: *all }`,
  ],
  pyruse: [
    JSON.stringify({
      actions: {
        first: [
          { filter: 'filter_pcre', args: { field: 'MESSAGE', re: 'from (.*)', save: ['ip'] }, else: 'last' },
          { action: 'action_counterRaise', args: { counter: 'c', for: 'ip', keepSeconds: 300, save: 'n' } },
          { action: 'action_nftBan', args: { IP: 'ip', nftSetIPv4: 'ip t a', nftSetIPv6: 'ip6 t b' } },
        ],
        last: [{ action: 'action_email', args: { message: '{MESSAGE}' } }],
      },
      email: { from: 'a', to: ['b'], subject: 'c', sendmail: ['sendmail'] },
      nftBan: { nft: ['nft'] },
    }),
  ],
  rspamd: [
    `fuzzy_check {
  min_bytes = 1kb; timeout = 2s; # a comment
  rule "local" { servers = "round-robin:127.0.0.1:11335,b.example"; mime_types = ["*"]; read_only = no;
    fuzzy_map { DENIED { flag = 1; max_score = 20.0 } } }
}
group "fuzzy" { symbols { DENIED { weight = 12; description = <<EOD
text
EOD
} } }
actions { reject = 15; greylist = null }
worker "fuzzy" { bind_socket = "*:11335"; allow_update = ["localhost"]; expire = 90d; hash_file = "/a.db" }
worker { controller { password = "p"; secure_ip = "::1" } }`,
  ],
  tigase: [
    `'default-virtual-host' = 'example.org'
debug = [ 'spam' ]
'sess-man' () {
  'spam-filter' (active: true) {
    'return-error' = true
    'message-same-long-body' { 'body-size' = (10 + 5) * 2L, 'skip-check-rules' = [ '/message/x[a]' ] }
    'presence-subscribe' (active: false) {}
    'known-spammers' { 'ban-time' = env('BAN', '15') }
  }
}`,
  ],
}

for (const [system, loadImporter] of IMPORTERS) {
  const importer = await loadImporter()
  fuzz(`import ${system}`, {
    seeds: CONFIGS[system],
    read: (bytes) => load(Buffer.from(convert(importer, 'theirs', bytes).yaml)),
    refuses,
    share: 2,
  })
}

fuzz('our config', {
  seeds: readdirSync('examples').flatMap((name) => (name.endsWith('.yaml') ? [readFileSync(`examples/${name}`)] : [])),
  read: load,
  refuses,
  share: 2,
})
