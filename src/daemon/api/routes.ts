import * as z from 'zod'
import type { CheckKind, CheckRoute } from '../../checks/kind.js'
import type { Components } from '../../config/components.js'
import { BUILT_IN_COMPONENTS } from '../../config/components.js'
import type { Check } from '../../core/check.js'
import { MAX_LISTED_SPAMMERS } from '../../core/reputation.js'
import { JSON_TYPES, listOf, objectOf, objectWithKeys, schemaRef } from '../../lib/json-schema.js'
import { MAX_KEY_LENGTH } from '../../lib/keyed-table.js'
import type { Route } from '../../lib/route.js'
import { HttpError } from '../../lib/route.js'
import { interval, optionMap, parseOptions, sender, upTo } from '../../options/schemas.js'
import type { Daemon } from '../daemon.js'
import { ALARMS, BANS, countAll, listAll, listBans, listSpammers } from '../listings.js'
import { ban, unban } from '../manual-bans.js'
import { metricsOf } from '../metrics.js'
import { overviewOf } from '../overview.js'
import { healthOf, statusOf } from '../status.js'
import { whyOf } from '../why.js'
import { checkEvents, pipelineOf } from './check-route.js'
import { describeApi } from './openapi.js'

const source = sender.refine((text) => text.length <= MAX_KEY_LENGTH, `must have at most ${MAX_KEY_LENGTH} characters`)

const banRequest = optionMap({
  source: source.describe('An address, a network or a source name. In a name, * matches any text.'),
  duration: upTo('100y', interval, '; leave it out for a ban that lasts')
    .optional()
    .describe('How long the ban lasts, in seconds or as text such as 30d. Unset: until it is lifted.'),
  reason: z.string().min(1).max(1000).prefault('banned by an operator'),
})

const oneOrMany = (name: string): object => ({ oneOf: [schemaRef(name), listOf(schemaRef(name))] })

/** The routes that every daemon has, whatever its components. */
const OWN_ROUTES: readonly Route<Daemon>[] = [
  {
    method: 'post',
    path: '/v1/pipelines/{name}/check',
    summary: "Check one event or an array of events. Events that pass are also sent to the pipeline's outputs.",
    body: oneOrMany('Event'),
    result: oneOrMany('Verdict'),
    errors: {
      400: 'An event is invalid. No event was checked.',
      404: 'No such pipeline.',
      413: 'The body is too large, or has too many events.',
      503: 'An output is applying backpressure, or the daemon is stopping. No event was checked.',
    },
    answer: (daemon, { parameter, body, client }) => checkEvents(daemon, parameter, body, client),
  },
  {
    method: 'get',
    path: '/v1/status',
    summary: 'Get the statistics and problems of every input, check and output, and the open alarms.',
    result: schemaRef('Status'),
    answer: (daemon) =>
      daemon.snapshotAndPersist(async () =>
        statusOf(daemon, await countAll(daemon, BANS), await listAll(daemon, ALARMS)),
      ),
  },
  {
    method: 'get',
    path: '/v1/bans',
    summary: 'List the active bans, newest first.',
    result: objectOf({ bans: listOf(schemaRef('Ban')) }),
    answer: (daemon) => daemon.snapshotAndPersist(async () => ({ bans: await listBans(daemon) })),
  },
  {
    method: 'post',
    path: '/v1/bans',
    summary: 'Ban a sender in every pipeline, or change when its ban expires.',
    body: banRequest,
    result: schemaRef('Ban'),
    errors: { 400: 'The request is invalid.', 409: 'The sender is on the allow list, or the list of bans is full.' },
    answer(daemon, { body }) {
      const request = parseOptions(banRequest, body)
      return ban(daemon, request.source, request.reason, request.duration)
    },
  },
  {
    method: 'delete',
    path: '/v1/bans/{source}',
    summary: "Lift a source's bans, close its alarms and reset its counts, in every pipeline.",
    result: objectOf({ source: JSON_TYPES.text }),
    errors: { 404: 'The source is not banned.', 409: 'A wider ban still covers the source.' },
    async answer(daemon, { parameter, query: { source: name = parameter } }) {
      if (!(await unban(daemon, name))) throw new HttpError(404, `${name} is not banned`)
      return { source: name }
    },
  },
  {
    method: 'get',
    path: '/v1/spammers',
    summary: `Count the senders that were caught or reported, and list the ${MAX_LISTED_SPAMMERS} with the highest spam probability.`,
    result: objectOf({ count: JSON_TYPES.count, spammers: listOf(schemaRef('Spammer')) }),
    answer: (daemon) =>
      daemon.snapshotAndPersist(async () => {
        const all = await listSpammers(daemon)
        return { count: all.length, spammers: all.slice(0, MAX_LISTED_SPAMMERS) }
      }),
  },
  {
    method: 'get',
    path: '/v1/why/{source}',
    summary: 'Explain what was done to a source and why: its bans, its counts and its dropped events.',
    result: objectWithKeys('source', 'time', 'allowed', 'bans', 'alarms', 'loads', 'spammers', 'drops'),
    answer: (daemon, { parameter, query }) => daemon.snapshotAndPersist(() => whyOf(daemon, query.source ?? parameter)),
  },
  {
    method: 'get',
    path: '/v1/overview',
    summary: 'Get the data for the dashboard. `?search=TEXT` selects the sources whose names contain TEXT.',
    result: objectWithKeys('time', 'status', 'history', 'loudest', 'bans', 'spammers'),
    answer: (daemon, { query }) => daemon.snapshotAndPersist(() => overviewOf(daemon, query.search ?? '')),
  },
  {
    method: 'get',
    path: '/healthz',
    open: true,
    summary:
      'Health check. The status is degraded while an input, an output, the state or the last reload has a problem.',
    result: objectOf({ status: { enum: ['ok', 'degraded'] } }),
    errors: { 503: 'The daemon is stopping.' },
    answer(daemon) {
      if (daemon.stopping) throw new HttpError(503, 'the daemon is stopping')
      return { status: healthOf(daemon).status }
    },
  },
  { method: 'get', path: '/metrics', summary: 'Get the metrics in the Prometheus text format.', answer: metricsOf },
  {
    method: 'get',
    path: '/openapi.json',
    summary: 'Get this OpenAPI description.',
    result: { type: 'object' },
    answer: ({ plan: { components } }) => describeApi(routesOf(components), components),
  },
]

export function routesOf({ checks }: Components): Route<Daemon>[] {
  return [...OWN_ROUTES, ...checks.flatMap((kind) => (kind.routes ?? []).map((route) => boundToKind(route, kind)))]
}

/** The routes of a daemon with the built-in components. */
export const ROUTES: readonly Route<Daemon>[] = routesOf(BUILT_IN_COMPONENTS)

function boundToKind(route: CheckRoute<Check>, kind: CheckKind): Route<Daemon> {
  const checkIn = (daemon: Daemon, pipeline: string): Check => {
    const check = pipelineOf(daemon, pipeline).findCheck(kind)
    if (!check) throw new HttpError(404, `the pipeline ${pipeline} has no ${kind.name} check`)
    return check
  }
  return {
    ...route,
    answer: (daemon, call) => daemon.slicer.run(() => route.answer((pipeline) => checkIn(daemon, pipeline), call)),
  }
}
