import { once } from 'node:events'
import { createServer } from 'node:http'
import { expect, onTestFinished, test } from 'vitest'
import { folderWith } from '../support/command.js'
import { limit, serve } from '../support/daemon.js'
import { eventually } from '../support/peers.js'

/** The samples of one metric, without its name. */
const samplesOf = async (daemon, name) =>
  Array.from(
    (await daemon.get('/metrics')).matchAll(new RegExp(`^breakwater_${name}(\\{.*)`, 'gm')),
    ([, rest]) => rest,
  )

test('two outputs to one origin have a series each, so an outage of one shows', async () => {
  const server = createServer((request, response) => response.writeHead(request.url === '/down' ? 503 : 200).end())
  onTestFinished(() => void server.close().closeAllConnections())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const origin = `http://127.0.0.1:${server.address().port}`
  const url = `${origin}/up`
  const daemon = await serve({
    checks: [limit(2)],
    outputs: [{ http: { url } }, { http: { url: `${origin}/down` } }],
    notices: [{ webhook: { url } }, { webhook: { url: `${origin}/other`, types: [] } }],
  })
  await daemon.check([{ source: 'a' }, { source: 'a' }])
  await eventually(() => samplesOf(daemon, 'output_up')).toEqual([
    `{pipeline="default",output="http ${origin}",takes="passed"} 1`,
    `{pipeline="default",output="http ${origin} (2)",takes="passed"} 0`,
  ])
  await eventually(() => samplesOf(daemon, 'notices_sent_total')).toEqual([
    `{destination="webhook ${origin}"} 1`,
    `{destination="webhook ${origin} (2)"} 0`,
  ])
  expect((await daemon.get('/v1/status')).problems).toEqual([`default: http ${origin} (2): the receiver answered 503`])
})

test('names that differ only past the length of a label have a series each', async () => {
  const folder = 'long/'.repeat(50)
  const files = ['a', 'b'].map((name) => ({ file: { path: `${folder}${name}.log` } }))
  const daemon = await serve({ inputs: files, checks: [], dropped: files })
  const values = async (name) => (await samplesOf(daemon, name)).map((sample) => sample.at(-1))
  expect(await values('output_up')).toEqual(['1', '1'])
  expect(await values('input_up')).toEqual(['1', '1', '1'])
})

test("a user's statistics give the standard metrics, and never those of a built-in check", async () => {
  const stats = { hits: 1, refused: 1, step_failures: 1, local_spammers: 1, exceptions: { a: 1 }, sources: 7 }
  const module = `export default { name: 'own', judge() {}, stats: () => (${JSON.stringify(stats)}) }`
  const daemon = await serve({ checks: [{ module: './own.mjs' }] }, { cwd: folderWith({ 'own.mjs': module }) })
  expect(await daemon.get('/metrics')).not.toMatch(/fuzzy_|xmpp_|workflow_|known_spammers|antispam_exceptions/)
  expect(await samplesOf(daemon, 'check_sources')).toEqual(['{pipeline="default",check="own"} 7'])
  expect((await daemon.pipeline()).checks[1]).toMatchObject(stats)
})

test('a built-in check that a module creates keeps its metrics', async () => {
  const library = JSON.stringify(new URL('../../dist/index.js', import.meta.url))
  const module = `import { antispam } from ${library}\nexport default antispam({ threshold: 1, maintenance_interval: '1000y' })`
  const daemon = await serve({ checks: [{ module: './own.mjs' }] }, { cwd: folderWith({ 'own.mjs': module }) })
  await daemon.check({ source: 'a' })
  expect(await samplesOf(daemon, 'antispam_banned')).toEqual(['{pipeline="default",source_name="a"} 1'])
})
