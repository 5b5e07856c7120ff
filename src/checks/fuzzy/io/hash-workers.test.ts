import { Worker } from 'node:worker_threads'
import { expect, test, vi } from 'vitest'
import { times } from '../../../../test/support/logs.js'
import { HashWorker, hashInWorker } from './hash-workers.js'

const mailOf = (kilobytes) => Buffer.alloc(kilobytes * 1000, 'Subject: a\n\nsome words ')

test('a small mail overtakes the large mails that wait', async () => {
  const [worker, order] = [new HashWorker(), []]
  await Promise.all([900, 800, 700, 40].map((size) => worker.hash(mailOf(size), []).then(() => order.push(size))))
  expect(order).toEqual([900, 40, 700, 800])
})

test('a stream of small mails delays a large mail by no more than its own size', async () => {
  const worker = new HashWorker()
  let [small, done] = [0, false]
  const clients = times(3, async () => {
    for (; !done && small < 100; small++) await worker.hash(mailOf(50), [])
  })
  await worker.hash(mailOf(500), [])
  done = true
  expect(small).toBeLessThanOrEqual(500 / 50 + clients.length)
  await Promise.all(clients)
})

test('a huge mail has a thread of its own, and the caller keeps its bytes', async () => {
  const [mails, threads] = [[mailOf(10_000), mailOf(200)], new Set()]
  const { postMessage } = Worker.prototype
  const spy = vi.spyOn(Worker.prototype, 'postMessage').mockImplementation(function (...args) {
    threads.add(this.threadId)
    postMessage.apply(this, args)
  })
  await Promise.all(mails.map((mail) => hashInWorker(mail, [])))
  spy.mockRestore()
  expect([threads.size, ...mails.map(({ length }) => length)]).toEqual([2, 10_000_000, 200_000])
})
