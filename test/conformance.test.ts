import { expect, test } from 'vitest'
import antispam from './cases/antispam.json' with { type: 'json' }
import storm from './cases/storm.json' with { type: 'json' }
import workflow from './cases/workflow.json' with { type: 'json' }
import xmpp from './cases/xmpp.json' with { type: 'json' }
import { breakwater, jsonLines } from './support/command.js'

test.each([...antispam, ...storm, ...workflow, ...xmpp])('$name', ({ config, steps }) => {
  const { status, stdout } = breakwater(['replay', '-c', 'config.json', '--format', 'events', '--verdicts', '-'], {
    files: { 'config.json': JSON.stringify(config) },
    input: steps.map(({ event }) => JSON.stringify(event)).join('\n'),
  })
  const observed = jsonLines(stdout).map(({ action, fields = {}, notices = [] }) => ({
    action,
    fields,
    alarms: notices
      .filter(({ type }) => type.startsWith('alarm-'))
      .map(({ type, source }) => `${type} ${source}`)
      .sort(),
  }))
  expect(status).toBe(0)
  expect(observed).toEqual(steps.map((step, index) => ({ ...observed[index], ...step.expect })))
})
