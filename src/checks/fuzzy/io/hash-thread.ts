// This worker hashes large mails, so that they do not block the other pipelines on the main thread.
import { parentPort } from 'node:worker_threads'
import { parseMail } from '../../../formats/mail/mime.js'
import { Hasher, type HashSettings } from '../hasher.js'

parentPort?.on('message', ({ mail, settings }: { mail: Uint8Array; settings: readonly HashSettings[] }) => {
  const parsed = parseMail(Buffer.from(mail.buffer, mail.byteOffset, mail.length))
  parentPort?.postMessage(settings.map((each) => new Hasher(each).hash(parsed)))
})
