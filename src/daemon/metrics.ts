import { Counter, Gauge, Registry } from 'prom-client'
import type { Ban } from '../core/check.js'
import { isMap, type Meta } from '../core/event.js'
import type { Placed } from '../explain/why.js'
import { printable } from '../lib/printable.js'
import { truncate } from '../lib/text.js'
import type { Daemon } from './daemon.js'
import { alarmsOf, bansOf } from './listings.js'
import { healthOf } from './status.js'

const MAX_SOURCE_LABELS = 100
const MAX_LABEL_LENGTH = 200
const OTHERS = '(others)'

/** For each check that has the figure. */
const CHECK_METRICS: readonly (readonly [figure: string, name: string, help: string])[] = [
  ['events', 'check_events_total', 'Events that a check judged.'],
  ['dropped', 'check_dropped_total', 'Events that a check dropped.'],
  ['shadowed', 'check_shadowed_total', 'Events that a check in shadow would have dropped.'],
  ['failed', 'check_failures_total', 'Times that a check threw.'],
  ['seconds', 'check_seconds_total', 'Time spent in a check, estimated from one event in 64.'],
  ['sources', 'check_sources', 'Sources that a check tracks.'],
  ['evicted', 'check_evicted_total', 'Sources forgotten to make room.'],
  ['untracked', 'check_untracked_total', 'Events passed uncounted because bans filled the table.'],
  ['read', 'check_lines_read_total', 'Lines that a preset or a workflow read.'],
  ['matched', 'check_lines_matched_total', 'Those of them that it understood.'],
  ['oversized', 'check_lines_oversized_total', 'Those of them that were too long to judge.'],
  ['last_match', 'check_last_match_timestamp_seconds', 'When it last understood one, in Unix seconds.'],
  ['step_failures', 'workflow_step_failures_total', 'Times that a step of a workflow threw.'],
  ['hits', 'fuzzy_hits_total', 'Mails that were like a learned one.'],
  ['unanswered', 'fuzzy_unanswered_total', 'Times that a mail passed a rule whose storage did not answer.'],
  ['incomplete', 'fuzzy_incomplete_total', 'Mails that were past a limit, and were not read to the end.'],
  ['refused', 'xmpp_malformed_total', 'Events that the xmpp check dropped as no stanza.'],
  ['disabled_accounts', 'disabled_accounts', 'Accounts that are disabled until they are unbanned.'],
]

type Labels = Readonly<Record<string, string>>

/** The metrics as they are now. They are worked out at each scrape, so an event pays nothing for them. */
export function metricsOf(daemon: Daemon): Promise<string> {
  const registry = new Registry()
  /** Adds to a series. A name that ends in `_total` is a counter. */
  const add = (name: string, help: string, labels: Labels, value: unknown): void => {
    if (typeof value !== 'number') return
    const full = name.startsWith('process_') ? name : `breakwater_${name}`
    const options = { name: full, help, labelNames: Object.keys(labels), registers: [registry] }
    const metric = (registry.getSingleMetric(full) ??
      (name.endsWith('_total') ? new Counter(options) : new Gauge(options))) as Counter
    metric.inc(
      Object.fromEntries(
        Object.entries(labels).map(([key, text]) => [key, truncate(printable(text), MAX_LABEL_LENGTH)]),
      ),
      value,
    )
  }
  const { pipelines, notices, firewall, fuzzy_storage: storage, redis } = healthOf(daemon)
  const bans = bansOf(daemon)
  const alarms = alarmsOf(daemon)

  for (const { name: pipeline, inputs, checks, outputs, warnings, ...counts } of pipelines) {
    add('received_total', 'Events received: passed, dropped or refused.', { pipeline }, counts.received)
    add('passed_total', 'Events that passed every check.', { pipeline }, counts.passed)
    add('dropped_total', 'Events that a check dropped.', { pipeline }, counts.dropped)
    add('refused_total', 'What arrived and was no valid event.', { pipeline }, counts.refused)
    for (const { name: input, received, refused, kernel_drops, problem } of inputs) {
      add('input_received_total', 'Events received by an input.', { pipeline, input }, received)
      add('input_refused_total', 'What an input refused.', { pipeline, input }, refused)
      add('input_up', 'Whether an input works.', { pipeline, input }, Number(!problem))
      add(
        'udp_kernel_drops_total',
        'Datagrams that the kernel dropped before they were read.',
        { pipeline, input },
        kernel_drops,
      )
    }
    for (const status of checks) {
      const { name: check, local_spammers, remote_spammers, filters, exceptions } = status
      const labels = { pipeline, check }
      for (const [figure, name, help] of CHECK_METRICS) add(name, help, labels, status[figure])
      add('known_spammers', 'Senders that have been caught or reported.', { ...labels, kind: 'local' }, local_spammers)
      add('known_spammers', '', { ...labels, kind: 'remote' }, remote_spammers)
      for (const [filter, { filtered, spam }] of Object.entries(
        (isMap(filters) ? filters : {}) as Record<string, Meta>,
      )) {
        add('xmpp_filter_stanzas_total', 'Stanzas that a filter saw.', { ...labels, filter }, filtered)
        add('xmpp_filter_spam_total', 'Stanzas that it objected to.', { ...labels, filter }, spam)
      }
      for (const [name, count] of Object.entries(isMap(exceptions) ? exceptions : {})) {
        add(
          'antispam_exceptions_total',
          'Events passed by a named exception, or by a rule without a limit.',
          { pipeline, name },
          count,
        )
      }
    }
    for (const { name: output, takes, sent, lost, queued, problem } of outputs) {
      add('output_sent_total', 'Events that an output delivered.', { pipeline, output, takes }, sent)
      add(
        'output_lost_total',
        'Events that an output had no room for, or could not deliver.',
        { pipeline, output, takes },
        lost,
      )
      add('output_queued', 'Events waiting for an output.', { pipeline, output, takes }, queued)
      add('output_up', 'Whether the last delivery worked.', { pipeline, output, takes }, Number(!problem))
    }
    const own = bans.filter((ban) => ban.pipeline === pipeline)
    const byAntispam = own.filter(({ check }) => check === 'antispam')
    add('bans', 'Bans in force. Those of an operator have an empty pipeline.', { pipeline }, own.length)
    add(
      'blind_warnings',
      'Inputs that have fallen silent, and checks that match nothing.',
      { pipeline },
      warnings.length,
    )
    add('alarms', 'Open alarms.', { pipeline }, alarms.filter((alarm) => alarm.pipeline === pipeline).length)
    add('antispam_active', 'Whether antispam has banned any source.', { pipeline }, Number(byAntispam.length > 0))
    for (const [source_name, count] of bannedSources(byAntispam)) {
      add(
        'antispam_banned',
        `1 for a source that antispam has banned. Past ${MAX_SOURCE_LABELS}, the rest add up under ${OTHERS}.`,
        { pipeline, source_name },
        count,
      )
    }
  }
  add('bans', '', { pipeline: '' }, bans.filter(({ pipeline }) => pipeline === undefined).length)
  for (const { name: destination, sent, lost, queued } of notices) {
    add('notices_sent_total', 'Notices delivered.', { destination }, sent)
    add('notices_lost_total', 'Notices that found no room, or were rejected.', { destination }, lost)
    add('notices_queued', 'Notices waiting.', { destination }, queued)
  }
  for (const { name: set, elements, problem } of firewall.sets) {
    add('firewall_elements', 'Addresses and networks that we keep in a set.', { set }, elements)
    add('firewall_up', 'Whether the last command for a set worked.', { set }, Number(!problem))
  }
  add('firewall_repairs_total', 'Times that the firewall had lost bans or rules.', {}, firewall.repairs)
  add('fuzzy_storage_hashes', 'Hashes in the embedded storage.', {}, storage?.hashes)
  for (const kind of ['checks', 'hits', 'adds', 'deletes', 'refused', 'malformed'] as const)
    add(
      'fuzzy_storage_requests_total',
      'Datagrams to fuzzy_storage. The hits are among the checks.',
      { kind },
      storage?.[kind],
    )
  add('state_up', 'Whether the last write of the state worked.', {}, Number(!daemon.stateWriter.problem))
  add('redis_up', 'Whether the last sync with Redis worked.', {}, redis && Number(!redis.problem))
  add('redis_waiting', 'Keys, bans and notices that wait to be sent.', {}, redis?.waiting)
  add('redis_syncs_total', 'Syncs that worked.', {}, redis?.syncs)
  add('redis_failures_total', 'Syncs that failed.', {}, redis?.failures)
  add('redis_evicted_total', 'Shared counts forgotten to make room.', {}, redis?.evicted)
  add('config_up', 'Whether the last reload worked.', {}, Number(!daemon.reloadProblem))
  const { user, system } = process.cpuUsage()
  add('process_cpu_seconds_total', 'User and system CPU time.', {}, (user + system) / 1e6)
  add('process_resident_memory_bytes', 'Resident memory.', {}, process.memoryUsage.rss())
  add('process_start_time_seconds', 'When the daemon started, in Unix seconds.', {}, daemon.startedAt)
  return registry.metrics()
}

/** Senders choose their names, so only those that lost most get a series. */
function bannedSources(bans: readonly Placed<Ban>[]): [string, number][] {
  const sources = [...new Set(bans.toSorted((a, b) => b.dropped - a.dropped).map(({ source }) => source))]
  const series = sources.slice(0, MAX_SOURCE_LABELS).map((source): [string, number] => [source, 1])
  return sources.length > MAX_SOURCE_LABELS ? [...series, [OTHERS, sources.length - MAX_SOURCE_LABELS]] : series
}
