import { fuzzyKind } from '../checks/fuzzy/kind.js'
import type { Daemon } from '../daemon/daemon.js'
import { MailMessage } from '../formats/mail/message.js'

export const DEMO_PIPELINES = `
pipelines:
  logs:
    checks: [antispam: { threshold: 300, maintenance_interval: 5s, unban_iterations: 2 }]
  pods:
    checks: [fair_share: { limit: 300, per: 1s }]
  devices:
    checks: [storm: { storm_policy: A, storm_threshold: 200, storm_round_duration: 5 }]
  ssh:
    checks: [preset: { name: sshd, ban_time: 2m }]
  mail:
    checks: [fuzzy: {}]
  chat:
    checks:
      - xmpp: { local_domains: example.org, known-spammers: { ban-time: 1, from: { duplicates: 0.4 } } }
      - duplicates: { limit: 8, window: 1m }
`

export const STEPS_A_SECOND = 5
/** The traffic pattern repeats after this many seconds. */
const ROUND = 90

const ADVERT =
  'you have been chosen for our private investment club where members double their savings every single week so reply today before the last places are gone'
const WORDS =
  'the meeting draft lunch train report garden ticket weekend invoice photo review holiday server coffee plan'.split(
    ' ',
  )

type Send = (pipeline: string, source: string, data: string, times?: number) => void

const randomInt = (limit: number): number => Math.floor(Math.random() * limit)
const pick = (choices: readonly string[]): string => choices[randomInt(choices.length)] as string
const randomText = (words: number): string => Array.from({ length: words }, () => pick(WORDS)).join(' ')
const stanza = (body: string): string => `<message to='reader@example.org' type='chat'><body>${body}</body></message>`

function sendNormalTraffic(send: Send): void {
  for (const [service, rate] of Object.entries({
    'web1/nginx': 9,
    'web2/nginx': 7,
    'web2/checkout': 3,
    'db1/postgres': 2,
  }))
    send('logs', service, `GET /${pick(WORDS)}/${randomInt(900)} 200 in ${randomInt(80)} ms`, 1 + randomInt(rate))
  for (const pod of ['shop/cart', 'shop/search', 'mail/relay'])
    send('pods', pod, `handled ${pick(WORDS)} in ${randomInt(80)} ms`, 4 + randomInt(8))
  send(
    'devices',
    `192.0.2.${10 + randomInt(6)}`,
    `Configuration saved by ${pick(['backup', 'operator'])}`,
    2 + randomInt(8),
  )
  if (randomInt(4) === 0)
    send('ssh', 'gate/sshd', `Accepted publickey for deploy from 198.51.100.20 port ${40_000 + randomInt(9999)} ssh2`)
  if (randomInt(2) === 0) send('mail', `198.51.100.${30 + randomInt(9)}`, `Subject: Notes\n\n${randomText(40)}`)
  send('chat', `user${randomInt(30)}@example.org`, stanza(randomText(6)))
}

function sendIncidents(send: Send, second: number, round: number): void {
  const during = (from: number, to: number): boolean => second >= from && second < to
  for (let count = during(2, 50) ? 15 + randomInt(10) : 0; count > 0; count--)
    send(
      'devices',
      '192.0.2.13',
      `Interface GigabitEthernet0/${randomInt(48)} changed state to ${randomInt(8) > 0 ? 'down' : 'up'}`,
    )
  for (let count = during(12, 40) ? 30 + randomInt(20) : 0; count > 0; count--)
    send(
      'logs',
      'web2/checkout',
      randomInt(9) > 0
        ? `db1:5432 refused connection ${randomInt(99)}, retrying`
        : `order ${randomInt(9999)} timed out`,
    )
  if (during(5, 60)) send('pods', 'batch/indexer', `DEBUG visiting node ${randomInt(9999)}`, 120 + randomInt(40))
  if (during(4, 8) || during(30, 34))
    send(
      'ssh',
      'gate/sshd',
      `Failed password for root from 203.0.113.${((round * 2 + Number(second > 8)) % 200) + 7} port ${1024 + randomInt(60_000)} ssh2`,
    )
  if (during(6, 14))
    send('chat', `promo${randomInt(3)}@example.net`, stanza(`Hi ${pick(WORDS)}, ${ADVERT} ${randomInt(9999)}`))
  if (during(8, 45) && randomInt(2) === 0)
    send('mail', `203.0.113.${210 + randomInt(4)}`, `Subject: Offer\n\nDear ${pick(WORDS)}, ${ADVERT}`)
}

/**
 * Returns a function that sends one step of generated traffic to the daemon. All addresses are in the ranges reserved
 * for documentation.
 */
export async function demoTraffic(daemon: Daemon): Promise<() => void> {
  await daemon.pipelines.get('mail')?.findCheck(fuzzyKind)?.add(`Subject: Offer\n\n${ADVERT}`, 1, 10)
  const send: Send = (pipeline, source, data, times = 1) => {
    const bytes = Buffer.from(data)
    for (let count = 0; count < times; count++)
      daemon.pipelines
        .get(pipeline)
        ?.inputs.http.accept(
          pipeline === 'mail' ? new MailMessage(bytes, { ip: source }) : { source, data, bytes, meta: {} },
          false,
        )
  }
  let step = 0
  return () => {
    const second = step++ / STEPS_A_SECOND
    sendNormalTraffic(send)
    sendIncidents(send, second % ROUND, Math.floor(second / ROUND))
  }
}
