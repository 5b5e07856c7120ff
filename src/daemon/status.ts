import type { ServiceStatuses } from '../checks/service.js'
import type { Alarm } from '../core/check.js'
import { lagProblemOf } from '../explain/lag.js'
import type { WithPipeline } from '../explain/why.js'
import type { FirewallStatus } from '../firewall/firewall.js'
import { VERSION } from '../lib/version.js'
import type { QueueStatus } from '../outputs/queue.js'
import type { SharedStateStatus } from '../state/redis/shared-state.js'
import type { Daemon } from './daemon.js'
import type { PipelineStatus } from './pipeline.js'
import { statusesOf } from './report.js'

/** The response of `GET /v1/status`. */
export interface Status extends ServiceStatuses {
  readonly version: string
  readonly status: 'ok' | 'degraded' | 'stopping'
  readonly problems: readonly string[]
  /**
   * Warnings about silent inputs and checks that match nothing. They may be harmless, so they do not affect `status`.
   */
  readonly warnings: readonly string[]
  readonly firewall: FirewallStatus
  readonly redis?: SharedStateStatus | undefined
  readonly uptime: number
  readonly state: string
  readonly pipelines: readonly PipelineStatus[]
  readonly notices: readonly QueueStatus[]
  readonly bans: number
  readonly alarms: readonly WithPipeline<Alarm>[]
}

/** Returns the part of the status that is cheap to compute, regardless of the number of bans. */
export function healthOf(daemon: Daemon): Omit<Status, 'version' | 'uptime' | 'state' | 'bans' | 'alarms'> {
  const pipelines = Array.from(daemon.pipelines.values(), (pipeline) => pipeline.status())
  const notices = statusesOf(daemon.dispatcher.notifiers.report())
  const firewall = daemon.firewall.status()
  const services = [...daemon.services.statuses()]
  const redis = daemon.redis?.status()
  const problemsOf = (parts: readonly { name: string; problem?: string | undefined }[], where: string): string[] =>
    parts.flatMap(({ name, problem }) => (problem === undefined ? [] : `${where}: ${name}: ${problem}`))
  const problems = [
    ...[
      daemon.stateWriter.problem,
      redis?.problem,
      daemon.reloadProblem,
      ...services.map(([, status]) => status.problem),
    ].filter((problem) => problem !== undefined),
    ...pipelines.flatMap(({ name, inputs, checks, outputs }) => problemsOf([...inputs, ...checks, ...outputs], name)),
    ...pipelines.flatMap(({ name, inputs }) =>
      problemsOf(
        inputs.map((input) => ({ name: input.name, problem: lagProblemOf(input) })),
        name,
      ),
    ),
    ...problemsOf(notices, 'notices'),
    ...problemsOf(firewall.sets, 'not enforced'),
  ]
  return {
    status: daemon.stopping ? 'stopping' : problems.length > 0 ? 'degraded' : 'ok',
    problems,
    warnings: pipelines.flatMap(({ name, warnings }) => warnings.map((warning) => `${name}: ${warning}`)),
    firewall,
    ...Object.fromEntries(services.map(([{ name }, status]) => [name, status])),
    redis,
    pipelines,
    notices,
  }
}

export function statusOf(daemon: Daemon, bans: number, alarms: Status['alarms']): Status {
  return {
    version: VERSION,
    uptime: Math.round(daemon.clock.now() - daemon.startedAt),
    state: daemon.plan.redis?.address.name ?? daemon.plan.state,
    ...healthOf(daemon),
    bans,
    alarms,
  }
}
