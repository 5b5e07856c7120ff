import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { parseAllDocuments } from 'yaml'
import { breakwater } from './support/command.js'
import { runProgram } from './support/peers.js'
import { have } from './support/programs.js'

const UNIT = 'integrations/systemd/breakwater.service'

test.runIf(have('systemd-analyze', '/bin/kill'))(
  'systemd finds no fault in the unit, and rates its exposure under 2 of 10',
  async () => {
    expect(await runProgram('systemd-analyze', ['verify', UNIT])).toEqual({ status: 0, stdout: '', stderr: '' })
    expect(await runProgram('systemd-analyze', ['security', '--offline=true', '--threshold=19', UNIT])).toMatchObject({
      status: 0,
    })
  },
)

test.runIf(have('systemd-analyze'))('the unit allows the system calls of the batched UDP path', async () => {
  const { stdout } = await runProgram('systemd-analyze', ['syscall-filter'])
  const groups = new Map(
    stdout.split('\n\n').map((block) => {
      const [name, ...members] = block.split('\n').map((line) => line.trim())
      return [name, members]
    }),
  )
  const expand = (name) => groups.get(name)?.flatMap(expand) ?? [name]
  const filters = Array.from(readFileSync(UNIT, 'utf8').matchAll(/^SystemCallFilter=(~?)(.*)/gm))
  const allowed = (call) =>
    filters.every(([, denies, names]) => names.split(' ').flatMap(expand).includes(call) === (denies === ''))
  const needed =
    'socket bind getsockname setsockopt getsockopt recvmmsg sendmmsg epoll_create1 epoll_ctl epoll_wait fcntl'
  expect([...needed.split(' '), 'reboot'].filter((call) => !allowed(call))).toEqual(['reboot'])
})

test("the image's config is valid", () => {
  expect(breakwater(['check', 'integrations/docker/config.yaml'], { cwd: '.' })).toMatchObject({
    status: 0,
    stderr: '',
  })
})

test("the DaemonSet's config is valid, and the pod has the secret and the folders that it names", () => {
  const [{ data }, { spec }] = parseAllDocuments(readFileSync('integrations/kubernetes/daemonset.yaml', 'utf8')).map(
    (document) => document.toJS(),
  )
  const [{ env, volumeMounts }] = spec.template.spec.containers
  const { status, stderr } = breakwater(['check', '-'], { input: data['config.yaml'] })
  expect([status, stderr.match(/(?<=variable )\w+/g)]).toEqual([0, env.map(({ name }) => name)])
  const paths = data['config.yaml'].match(/(?<= )\/\S+/g)
  expect(paths.filter((path) => !volumeMounts.some(({ mountPath }) => path.startsWith(mountPath)))).toEqual([])
})
