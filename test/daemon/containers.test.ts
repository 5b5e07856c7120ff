import { appendFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { freePort } from '../../bench/ports.js'
import { folderWith } from '../support/command.js'
import { KEPT, limit, serve } from '../support/daemon.js'
import { times } from '../support/logs.js'
import { eventually } from '../support/peers.js'

const CART = 'pods/shop_cart-7d9_1/app'

/** A node's log folder. `log` appends lines as a container runtime does. */
function node() {
  const cwd = folderWith()
  const at = (path) => join(cwd, path)
  function log(path, count, word = 'line') {
    mkdirSync(dirname(at(path)), { recursive: true })
    appendFileSync(at(path), times(count, (index) => `${new Date().toISOString()} stdout F ${word}${index}\n`).join(''))
  }
  const start = (more = {}, path = 'pods/*/*/*.log') =>
    serve({ inputs: [{ file: { path } }], outputs: KEPT, ...more }, { cwd })
  return { at, log, start }
}

const wordsOf = (daemon) => daemon.lines().map((line) => line.split(' ')[3])

test.each([
  ['pods/*/*/*.log', CART, (restart) => `/${restart}.log`],
  ['containers/*.log', 'containers/cart-7d9_shop_app', (restart) => `-${String(restart).repeat(64)}.log`],
])(
  'a container at %s that crash-loops is one source, which why finds by name or path',
  async (glob, source, fileOf) => {
    const { at, log, start } = node()
    const daemon = await start({ checks: [limit(100)] }, glob)
    for (const restart of [0, 1, 2]) {
      log(source + fileOf(restart), 60)
      await eventually(daemon.pipeline).toMatchObject({ received: 60 * (restart + 1) })
    }
    expect(await daemon.pipeline()).toMatchObject({ passed: 99 })
    expect(await daemon.banned()).toEqual([at(source)])
    for (const name of ['cart', 'shop/cart-7d9', at(source), at(source + fileOf(0))]) {
      const why = await daemon.get(`/v1/why/${encodeURIComponent(name)}`)
      expect(why, name).toMatchObject({
        bans: [{ source: at(source) }],
        loads: [{ count: 180 }],
        drops: [{ count: 81 }],
      })
    }
    expect(daemon.command('unban', at(source + fileOf(2))).status).toBe(0)
    expect(await daemon.banned()).toEqual([])
  },
)

test('why puts the banned pod first, and lists the other pods of that name', async () => {
  const { at, log, start } = node()
  const daemon = await start({ checks: [limit(10)] })
  log('pods/shop_cart-a_1/app/0.log', 1)
  log('pods/shop_cart-b_2/app/0.log', 20)
  await eventually(daemon.pipeline).toMatchObject({ received: 21 })
  const { stdout } = daemon.command('why', 'cart')
  expect(stdout).toMatch(/^\S+shop_cart-b_2\/app is banned\n/)
  expect(stdout).toContain(`The name also matches\n  source  ${at('pods/shop_cart-a_1/app')}\n`)
})

test("allow lists, rules and bans that name a container's file keep working", async () => {
  const { at, log, start } = node()
  const fileOf = (pod) => `pods/shop_${pod}_1/app/0.log`
  const exempt = (op, values) => ({ if: { op, data: 'source_name', values }, threshold: -1 })
  const others = times(8, (index) => exempt('equal', `other${index}`))
  const rules = [exempt('suffix', 'suffix_1/app/0.log'), ...others, exempt('equal', at(fileOf('equal')))]
  const daemon = await start({ allow: [at(fileOf('exact')), '*_wildcard_*/*.log'], checks: [limit(5, { rules })] })
  for (const source of [at(fileOf('banned')), '*_pattern_*.log']) await daemon.call('POST', '/v1/bans', { source })
  for (const pod of ['exact', 'wildcard', 'suffix', 'equal', 'banned', 'pattern', 'plain'])
    log(fileOf(pod), 10, `${pod}-`)
  await eventually(daemon.pipeline).toMatchObject({ received: 70, passed: 44 })
  await eventually(() =>
    wordsOf(daemon)
      .filter((word) => word.endsWith('-9'))
      .sort(),
  ).toEqual(['equal-9', 'exact-9', 'suffix-9', 'wildcard-9'])
  expect(await daemon.get('/v1/why/wildcard')).toMatchObject({ allowed: true })
  expect(await daemon.get('/v1/why/pattern')).toMatchObject({ bans: [{ source: '*_pattern_*.log' }] })
})

test("a stored ban under the path of a container's file stays in force", async () => {
  const { at, log, start } = node()
  const config = { checks: [limit(5)] }
  const first = await start(config)
  // This is the record that version 0.1 stored for the file.
  await first.check(times(5, () => ({ source: at(`${CART}/0.log`) })))
  await first.end()
  log(`${CART}/0.log`, 3)
  const daemon = await start(config)
  await eventually(daemon.pipeline).toMatchObject({ passed: 0, dropped: 3 })
  expect(await daemon.banned()).toEqual([at(`${CART}/0.log`)])
})

test('rotations that the kubelet compressed while the daemon was away are read once, in order', async () => {
  const { at, log, start } = node()
  const [rotated, expected] = [new Map(), []]
  let minute = 10
  function write(word, count = 3, path = `${CART}/0.log`) {
    log(path, count, word)
    expected.push(...times(count, (index) => `${word}${index}`))
  }
  // The kubelet compresses the previous rotation, renames the log, and has the runtime open a new one.
  function rotate(path = `${CART}/0.log`) {
    const previous = rotated.get(path)
    if (previous) writeFileSync(`${previous}.gz`, gzipSync(readFileSync(previous)))
    if (previous) rmSync(previous)
    rotated.set(path, at(`${path}.20260314-16${minute++}00`))
    renameSync(at(path), rotated.get(path))
    log(path, 0)
  }
  async function catchUp() {
    const daemon = await start({ checks: [limit(5)] })
    await eventually(() => wordsOf(daemon)).toEqual(expected)
    await daemon.end()
    expect(wordsOf(daemon)).toEqual(expected)
    expect(daemon.seen.stderr).not.toContain('warning')
  }
  log(`${CART}/0.log`, 3, 'history')
  rotate()
  // The first stop is at an empty file, and the second in the middle of one.
  await catchUp()
  for (const round of ['first', 'second']) {
    for (const word of ['a', 'b', 'c']) {
      write(`${round}-${word}`, 2000)
      rotate()
    }
    write(`${round}-d`)
    await catchUp()
  }
  // Several rotations are still waiting for a dead output at the stop, and are compressed afterwards.
  const outputs = [{ syslog: { to: `tcp://127.0.0.1:${await freePort()}`, queue: '1KiB' } }]
  for (const word of ['h', 'i', 'j']) {
    write(word, 2000)
    rotate()
  }
  const held = await start({ outputs, drain_timeout: 0.1 })
  await eventually(held.pipeline).toMatchObject({ inputs: [{ waiting: true }, {}] })
  await held.end()
  write('k')
  rotate()
  write('l')
  await catchUp()
  // The container restarts, and its new log is rotated too.
  for (const word of ['e', 'f']) {
    write(word, 3, `${CART}/1.log`)
    rotate(`${CART}/1.log`)
  }
  write('g', 3, `${CART}/1.log`)
  await catchUp()
})
