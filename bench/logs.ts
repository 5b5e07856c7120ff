import { appendFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { seededRandom } from '../scripts/random.js'
import { scratch } from './measure.js'

const PROGRAMS = ['sshd', 'cron', 'nginx', 'postfix/smtpd', 'systemd']

/** Writes a syslog file of 1,000 lines a second, about 105 bytes each, and returns its path. */
export function syslogFile(name: string, lines: number, hostOf: (line: number, random: number) => number): string {
  const path = join(scratch, name)
  rmSync(path, { force: true })
  const random = seededRandom(1)
  const below = (limit: number): number => Math.floor(random() * limit)
  for (let first = 0; first < lines; first += 1000) {
    const time = new Date(first).toISOString().slice(11, 19)
    let text = ''
    for (let line = first; line < first + 1000; line++) {
      const origin = `host${hostOf(line, random())} ${PROGRAMS[below(PROGRAMS.length)]}[${below(32_768)}]`
      text += `Mar  3 ${time} ${origin}: connection from 192.0.2.${below(256)} port ${below(65_536)} closed after ${below(900)} requests\n`
    }
    appendFileSync(path, text)
  }
  return path
}
