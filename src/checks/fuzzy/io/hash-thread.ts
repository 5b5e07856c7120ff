// This worker hashes large mails, so that they do not block the other pipelines on the main thread.
import { parentPort } from 'node:worker_threads'
import { readMail } from '../../../formats/mail/mail-of.js'
import { memoized } from '../../../lib/keyed-table.js'
import { Hasher } from '../hasher.js'
import type { HashJob } from '../rule.js'

const hasherFor = memoized((settings) => new Hasher(JSON.parse(settings)), 16)

parentPort?.on('message', ({ mail, jobs }: { mail: Uint8Array; jobs: readonly HashJob[] }) => {
  const parsed = readMail(Buffer.from(mail.buffer, mail.byteOffset, mail.length))
  parentPort?.postMessage(
    jobs.map(({ settings, purpose }) => hasherFor(JSON.stringify(settings)).hash(parsed, purpose)),
  )
})
