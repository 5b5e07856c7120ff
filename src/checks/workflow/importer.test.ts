import { expect, test } from 'vitest'
import { stringify } from 'yaml'
import vectors from '../../../test/cases/pyruse-counters.json' with { type: 'json' }
import { folderWith } from '../../../test/support/command.js'
import { loadConfig } from '../../config/load.js'
import { ConfigError, createGuard } from '../../index.js'
import { ConfigFile } from '../../options/config-file.js'
import { importPyruse } from './importer.js'

const START = 1767225600
const imported = (text, name = 'pyruse.json') => importPyruse(new ConfigFile(name, Buffer.from(text)))

async function guardFor(text, name) {
  const config = loadConfig(new ConfigFile('config.yaml', Buffer.from(stringify(imported(text, name).config))))
  return createGuard({ checks: [await config.pipelines.get('default').checks[0].create()] })
}

const EFFECTS = {
  log: ({ level, message }) => ['log', level, message],
  email: ({ subject, message }) => ['email', subject, message],
  report: ({ level, message }) => ['report', level, message],
  banned: ({ set, source, time, until = time }) => ['ban', set, source, until - time],
  'step-failed': () => ['error'],
}

test.each(vectors.filter((vector) => !vector.load_error))('$name', async ({ config, steps }) => {
  const guard = await guardFor(JSON.stringify(config))
  const observed = steps.map(({ t, entry: { MESSAGE, ...meta } }) => {
    const { fields = {}, notices = [] } = guard.check({ source: 'host', data: MESSAGE, meta, time: START + t })
    return { set: fields, effects: notices.filter(({ type }) => EFFECTS[type]).map((each) => EFFECTS[each.type](each)) }
  })
  expect(observed).toEqual(steps.map(({ set = {}, effects = [] }) => ({ set, effects })))
})

test.each(vectors.filter((vector) => vector.load_error))('$name', ({ config }) => {
  expect(() => imported(JSON.stringify(config))).toThrow(ConfigError)
})

test('chains keep the order of the file, also those named by a number', async () => {
  const chain = (text) =>
    `[{"action":"action_log","args":{"message":"${text}"}},{"filter":"filter_equals","args":{"field":"x","value":1}}]`
  const guard = await guardFor(`{"actions":{"z":${chain('z')},"10":${chain('10')},"2":${chain('2')}}}`)
  expect(guard.check({ source: 's' }).notices.map(({ message }) => message)).toEqual(['z', '10', '2'])
})

test('mail and the commands are carried over, and the rest is named with its line', () => {
  const { config, notes } = imported(`{
    "actions": { "a": [
      { "action": "action_email", "args": { "message": "m", "urgent": true } },
      { "action": "action_ipsetBan", "args": { "IP": "ip", "ipSetIPv4": "a", "ipSetIPv6": "b", "banSeconds": null }, "then": "b" },
      { "action": "action_gone" } ], "b": [] },
    "email": { "to": ["ops@example.net"], "sendmail": ["/opt/sendmail", "-t"] },
    "ipsetBan": { "ipset": ["sudo", "ipset", "-exist", "-quiet"] },
    "storage": "/var/lib/pyruse"
  }`)
  expect(config).toMatchObject({
    firewall: { ipset: ['sudo', 'ipset'] },
    notices: [{ mail: { from: 'pyruse', to: ['ops@example.net'], sendmail: ['/opt/sendmail', '-t'] } }],
    inputs: [{ journal: {} }],
  })
  expect(notes.map((note) => note.split(': ', 2).join(' ').replace(/:\d+ /, ' '))).toEqual([
    'pyruse.json:5 actions.a[2]',
    'pyruse.json:3 actions.a[0].args.urgent',
    'pyruse.json:5 actions.b',
    'pyruse.json:8 storage',
    'pyruse.json:2 actions',
  ])
  expect(loadConfig(new ConfigFile('c', Buffer.from(stringify(config)))).pipelines.size).toBe(1)
})

test("a step of the user's own is refused until it is there in JavaScript", async () => {
  const text = '{"actions":{"a":[{"action":"action_mark","args":{"with":7}}]}}'
  expect(() => imported(text)).toThrow('write it in JavaScript as action_mark.js')
  const folder = folderWith({
    'package.json': '{"type":"module"}',
    'action_mark.js': "export default (args) => (entry) => entry.set('mark', args.with)",
  })
  expect((await guardFor(text, `${folder}/pyruse.json`)).check({ source: 's' }).fields).toEqual({ mark: 7 })
})
