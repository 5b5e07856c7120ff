// This worker hashes large mails, so that they do not block the other pipelines on the main thread.
import { parentPort } from 'node:worker_threads'
import { parseMail } from '../../../formats/mail/mime.js'
import { memoized } from '../../../lib/keyed-table.js'
import { Hasher, type HashSettings } from '../hasher.js'

const hasherFor = memoized((settings) => new Hasher(JSON.parse(settings)), 16)

parentPort?.on('message', ({ mail, settings }: { mail: Uint8Array; settings: readonly HashSettings[] }) => {
  const parsed = parseMail(Buffer.from(mail.buffer, mail.byteOffset, mail.length))
  parentPort?.postMessage(settings.map((each) => hasherFor(JSON.stringify(each)).hash(parsed)))
})
