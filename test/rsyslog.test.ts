import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { breakwater, folderWith } from './support/command.js'
import { rsyslog } from './support/peers.js'
import { findProgram, have } from './support/programs.js'

const TEMPLATES = ['TraditionalFileFormat', 'FileFormat', 'SyslogProtocol23Format']

test.runIf(have('rsyslogd', 'logger'))(
  'every stock file format of a real rsyslog gives the same sources and times',
  async () => {
    const cwd = folderWith()
    const socket = join(cwd, 'socket')
    const config = [
      'global(localHostname="web1")',
      'module(load="imuxsock" SysSock.Use="off")',
      `input(type="imuxsock" Socket="${socket}")`,
      ...TEMPLATES.map((name) => `local3.* action(type="omfile" file="${join(cwd, name)}" template="RSYSLOG_${name}")`),
    ]
    rsyslog(cwd, config)
    await expect.poll(() => existsSync(socket), { timeout: 20_000 }).toBe(true)

    const began = Math.floor(Date.now() / 1000)
    const log = (input, ...args) =>
      spawnSync(findProgram('logger'), ['-u', socket, '-p', 'local3.info', ...args], { input })
    log('again\n'.repeat(20), '-t', 'loud', '--id=11')
    log('again\n'.repeat(20), '-t', 'loud', '--id=12')
    log('café: open\n', '-t', 'quiet')
    const written = (name) => existsSync(join(cwd, name)) && readFileSync(join(cwd, name), 'utf8').includes('open')
    await expect.poll(() => TEMPLATES.every(written), { timeout: 20_000 }).toBe(true)

    for (const name of TEMPLATES) {
      const report = JSON.parse(
        breakwater(['replay', '--json', '--threshold', '10', '--interval', '1000y', name], { cwd }).stdout,
      )
      expect(report.sources, name).toMatchObject([
        { source: 'web1/loud', events: 40, dropped: 31, samples: [{ text: expect.stringMatching(/^ ?again$/) }] },
        { source: 'web1/quiet', events: 1, dropped: 0 },
      ])
      expect([report.from >= began, report.to <= Date.now() / 1000], name).toEqual([true, true])
    }
  },
)
