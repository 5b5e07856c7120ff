import type { VNode } from 'preact'
import type { InputStatus } from '../src/daemon/input-context.js'
import type { Status } from '../src/daemon/status.js'
import { describeLag, lagProblemOf } from '../src/explain/lag.js'
import { printable } from '../src/lib/printable.js'
import { formatNumber, pluralize } from '../src/lib/text.js'
import type { QueueStatus } from '../src/outputs/queue.js'
import { Card, List } from './parts.js'

type Part = readonly [role: string, name: string, stats: string, problem?: string | undefined]

const ofQueue = (role: string, { name, sent, queued, lost, problem }: QueueStatus): Part => [
  role,
  name,
  `${formatNumber(sent)} sent, ${formatNumber(queued)} queued, ${formatNumber(lost)} lost`,
  problem,
]

function ofInput(role: string, input: InputStatus): Part {
  const { name, received, refused, problem } = input
  const lagProblem = lagProblemOf(input)
  const stats = [
    `${formatNumber(received)} received`,
    `${formatNumber(refused)} refused`,
    !lagProblem && describeLag(input),
  ]
  return [role, name, stats.filter(Boolean).join(', '), problem ?? lagProblem]
}

function partsOf({ state, problems, redis, fuzzy_storage: fuzzy, pipelines, notices, firewall }: Status): Part[] {
  const stored = redis?.problem ?? problems.find((problem) => problem.startsWith('cannot write the state'))
  const requests = fuzzy?.listen
    ? `; ${pluralize(fuzzy.checks, 'check')}, ${pluralize(fuzzy.hits, 'hit')}, ${pluralize(fuzzy.adds, 'add')}, ${formatNumber(fuzzy.refused + fuzzy.malformed)} refused`
    : ''
  return [
    ['Store', state, redis ? `${formatNumber(redis.waiting)} waiting` : '', stored],
    ...(fuzzy
      ? [
          [
            'Fuzzy storage',
            fuzzy.listen ?? 'embedded',
            pluralize(fuzzy.hashes, 'hash', 'hashes') + requests,
            fuzzy.problem,
          ] as const,
        ]
      : []),
    ...pipelines.flatMap(({ name: pipeline, inputs, outputs }) => [
      ...inputs
        .filter(({ name, received }) => name !== 'http' || received > 0)
        .map((input) => ofInput(`Input of ${pipeline}`, input)),
      ...outputs.map((output) => ofQueue(`Output of ${pipeline}`, output)),
    ]),
    ...notices.map((queue) => ofQueue('Notices', queue)),
    ...firewall.sets.map(
      ({ name, elements, problem }): Part => ['Firewall', name, pluralize(elements, 'element'), problem],
    ),
  ]
}

export function Health({ status }: { status: Status }): VNode {
  const rows = partsOf(status).map(([role, name, stats, problem]) => (
    <li key={role + name} class="row">
      <span>
        {role}{' '}
        <span class="quiet">
          {printable(name)}
          {stats && ` · ${stats}`}
        </span>
        {problem && <p class="bad">{printable(problem)}</p>}
      </span>
      <span class={`amount ${problem ? 'bad' : 'good'}`}>{problem ? 'failing' : 'ok'}</span>
    </li>
  ))
  return (
    <Card title="Health">
      <List rows={rows} empty="" />
    </Card>
  )
}
