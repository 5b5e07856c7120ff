import type { CheckKind } from '../checks/kind.js'
import type { Ban } from '../core/check.js'
import type { WithPipeline } from '../explain/why.js'
import type { FirewallStatus } from '../firewall/firewall.js'
import type { QueueStatus } from '../outputs/queue.js'
import type { SharedStateStatus } from '../state/redis/shared-state.js'
import type { Daemon } from './daemon.js'
import { ALARMS, BANS, listAll, visitAll } from './listings.js'
import type { Pipeline, PipelineReport } from './pipeline.js'
import type { ComponentReport } from './report.js'
import { labelValue, Scrape, withLabels } from './scrape.js'

const BANS_HELP = 'Bans in force. Those of an operator have an empty pipeline.'

const mostDroppedFirst = (a: Ban, b: Ban): number => b.dropped - a.dropped

/**
 * Returns the metrics in the Prometheus text format. They are computed on each scrape, so they add no cost per event.
 */
export async function metricsOf(daemon: Daemon): Promise<string> {
  const { slicer } = daemon
  const bans = new Map<string | undefined, WithPipeline<Ban>[]>()
  await slicer.forEach(await slicer.toSorted(await listAll(daemon, BANS), mostDroppedFirst), (ban) => {
    if (!bans.get(ban.pipeline)?.push(ban)) bans.set(ban.pipeline, [ban])
  })
  const alarms = new Map<string | undefined, number>()
  await visitAll(daemon, ALARMS, (_, { pipeline }) => alarms.set(pipeline, (alarms.get(pipeline) ?? 0) + 1))

  const scrape = new Scrape()
  await slicer.forEach(daemon.pipelines.values(), (pipeline) => {
    const report = pipeline.report()
    addTraffic(scrape, report)
    addChecks(scrape, report)
    addOutputs(scrape, report)
    addBans(scrape, pipeline, bans.get(pipeline.name) ?? [], daemon.plan.components.checks)
    scrape.add('alarms', 'Open alarms.', { pipeline: pipeline.name }, alarms.get(pipeline.name) ?? 0)
  })
  scrape.add('bans', BANS_HELP, { pipeline: '' }, bans.get(undefined)?.length ?? 0)
  addNotifiers(scrape, daemon.dispatcher.notifiers.report())
  addFirewall(scrape, daemon.firewall.status())
  for (const [{ metrics }, status] of daemon.services.statuses()) scrape.addDeclared(metrics, {}, status)
  if (daemon.redis) addRedis(scrape, daemon.redis.status())
  addProcess(scrape, daemon)
  return scrape.text()
}

function addTraffic(scrape: Scrape, { name: pipeline, inputs, warnings, ...counts }: PipelineReport): void {
  scrape.add('received_total', 'Events received: passed, dropped or refused.', { pipeline }, counts.received)
  scrape.add('passed_total', 'Events that passed every check.', { pipeline }, counts.passed)
  scrape.add('dropped_total', 'Events that a check dropped.', { pipeline }, counts.dropped)
  scrape.add('refused_total', 'Messages that were not valid events.', { pipeline }, counts.refused)
  scrape.add('blind_warnings', 'Inputs that are silent, and checks that match nothing.', { pipeline }, warnings.length)
  for (const [input, { status, metrics }] of withLabels(inputs)) {
    const labels = { pipeline, input }
    scrape.add('input_received_total', 'Events received by an input.', labels, status.received)
    scrape.add('input_refused_total', 'Messages that an input refused.', labels, status.refused)
    scrape.add('input_up', 'Whether an input works.', labels, Number(!status.problem))
    scrape.addDeclared(metrics, labels, status)
  }
}

function addChecks(scrape: Scrape, { name: pipeline, checks }: PipelineReport): void {
  for (const [check, { status, metrics = [] }] of withLabels(checks))
    for (const metric of metrics)
      scrape.addDeclared([metric], metric.perPipeline ? { pipeline } : { pipeline, check }, status)
}

function addOutputs(scrape: Scrape, { name: pipeline, outputs }: PipelineReport): void {
  for (const takes of ['passed', 'dropped']) {
    for (const [output, { status, metrics }] of withLabels(outputs.filter((each) => each.status.takes === takes))) {
      const labels = { pipeline, output, takes }
      scrape.add('output_sent_total', 'Events that an output delivered.', labels, status.sent)
      scrape.add(
        'output_lost_total',
        'Events that an output had no room for, or could not deliver.',
        labels,
        status.lost,
      )
      scrape.add('output_queued', 'Events waiting for an output.', labels, status.queued)
      scrape.add('output_up', 'Whether the last delivery worked.', labels, Number(!status.problem))
      scrape.addDeclared(metrics, labels, status)
    }
  }
}

function addBans(
  scrape: Scrape,
  pipeline: Pipeline,
  bans: readonly WithPipeline<Ban>[],
  kinds: readonly CheckKind[],
): void {
  const labels = { pipeline: pipeline.name }
  scrape.add('bans', BANS_HELP, labels, bans.length)
  for (const { name, banMetrics } of kinds) {
    if (!banMetrics) continue
    const checks = new Set(pipeline.guard.stages.flatMap((stage) => (stage.traits?.name === name ? stage.name : [])))
    const ofKind = bans.filter(({ check }) => checks.has(check))
    for (const metric of banMetrics) scrape.addSamples(metric, labels, metric.samples(ofKind))
  }
}

function addNotifiers(scrape: Scrape, notifiers: readonly ComponentReport<QueueStatus>[]): void {
  for (const [destination, { status, metrics }] of withLabels(notifiers)) {
    scrape.add('notices_sent_total', 'Notices delivered.', { destination }, status.sent)
    scrape.add('notices_lost_total', 'Notices that found no room, or were rejected.', { destination }, status.lost)
    scrape.add('notices_queued', 'Notices waiting to be sent.', { destination }, status.queued)
    scrape.addDeclared(metrics, { destination }, status)
  }
}

function addFirewall(scrape: Scrape, { sets, repairs }: FirewallStatus): void {
  for (const { name, elements, problem } of sets) {
    const labels = { set: labelValue(name) }
    scrape.add('firewall_elements', 'Addresses and networks that the daemon keeps in a set.', labels, elements)
    scrape.add('firewall_up', 'Whether the last command for a set worked.', labels, Number(!problem))
  }
  scrape.add('firewall_repairs_total', 'Times that the firewall had lost bans or rules.', {}, repairs)
}

function addRedis(scrape: Scrape, redis: SharedStateStatus): void {
  scrape.add('redis_up', 'Whether the last sync with Redis worked.', {}, Number(!redis.problem))
  scrape.add('redis_waiting', 'Keys, bans and notices that wait to be sent.', {}, redis.waiting)
  scrape.add('redis_syncs_total', 'Syncs that worked.', {}, redis.syncs)
  scrape.add('redis_failures_total', 'Syncs that failed.', {}, redis.failures)
  scrape.add('redis_evicted_total', 'Shared counts forgotten to make room.', {}, redis.evicted)
}

function addProcess(scrape: Scrape, { stateWriter, reloadProblem, startedAt }: Daemon): void {
  const { user, system } = process.cpuUsage()
  scrape.add('state_up', 'Whether the last write of the state worked.', {}, Number(!stateWriter.problem))
  scrape.add('config_up', 'Whether the last reload worked.', {}, Number(!reloadProblem))
  scrape.add('process_cpu_seconds_total', 'User and system CPU time.', {}, (user + system) / 1e6)
  scrape.add('process_resident_memory_bytes', 'Resident memory.', {}, process.memoryUsage.rss())
  scrape.add('process_start_time_seconds', 'When the daemon started, in Unix seconds.', {}, startedAt)
}
