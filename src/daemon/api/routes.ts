import * as z from 'zod'
import { MAX_LISTED_SPAMMERS, rankSpammers } from '../../core/reputation.js'
import { MAX_KEY_LENGTH } from '../../lib/keyed-table.js'
import { interval, optionMap, parseOptions, sender, upTo } from '../../options/schemas.js'
import { bansOf, spammersOf, withEnforcement } from '../listings.js'
import { ban, unban } from '../manual-bans.js'
import { metricsOf } from '../metrics.js'
import { healthOf, statusOf } from '../status.js'
import { HttpError } from './access.js'
import { checkEvents } from './check-route.js'
import { INSIGHT_ROUTES } from './insight-routes.js'
import { describeApi, ref } from './openapi.js'
import type { Route } from './route.js'

const source = sender.refine((text) => text.length <= MAX_KEY_LENGTH, `must have at most ${MAX_KEY_LENGTH} characters`)

const banRequest = optionMap({
  source: source.describe('An address, a network or a source name, in which * is any text.'),
  duration: upTo('100y', interval, '; leave it out for a ban that lasts')
    .optional()
    .describe('Seconds, or text such as 30d. Unset: until it is lifted.'),
  reason: z.string().min(1).max(1000).prefault('banned by an operator'),
})

const oneOrMany = (name: string): object => ({ oneOf: [ref(name), { type: 'array', items: ref(name) }] })

export const ROUTES: readonly Route[] = [
  {
    method: 'post',
    path: '/v1/pipelines/{name}/check',
    summary: "Judge one event or an array of them. Those that pass go to the pipeline's outputs too.",
    body: oneOrMany('Event'),
    result: oneOrMany('Verdict'),
    errors: {
      400: 'An event is invalid. None was judged.',
      404: 'No such pipeline.',
      413: 'Too large.',
      503: 'An output is behind. None was judged.',
    },
    answer: (daemon, { parameter, body, client }) => checkEvents(daemon, parameter, body, client),
  },
  {
    method: 'get',
    path: '/v1/status',
    summary: 'Counts and problems of every input, check and output, and the open alarms.',
    result: ref('Status'),
    answer: (daemon) => daemon.snapshotAndPersist(() => statusOf(daemon)),
  },
  {
    method: 'get',
    path: '/v1/bans',
    summary: 'The bans in force, newest first.',
    result: { type: 'object', required: ['bans'], properties: { bans: { type: 'array', items: ref('Ban') } } },
    answer: (daemon) =>
      daemon.snapshotAndPersist(() => ({
        bans: withEnforcement(daemon, bansOf(daemon)).sort((a, b) => b.since - a.since),
      })),
  },
  {
    method: 'post',
    path: '/v1/bans',
    summary: 'Ban a sender in every pipeline, or give its ban a new deadline.',
    body: z.toJSONSchema(banRequest, { io: 'input' }),
    result: ref('Ban'),
    errors: { 400: 'The request is invalid.', 409: 'The sender is on the allow list, or the list of bans is full.' },
    answer(daemon, { body }) {
      const request = parseOptions(banRequest, body)
      return ban(daemon, request.source, request.reason, request.duration)
    },
  },
  {
    method: 'delete',
    path: '/v1/bans/{source}',
    summary: "Lift a source's bans, close its alarms and forget its counts, in every pipeline.",
    result: { type: 'object', required: ['source'], properties: { source: { type: 'string' } } },
    errors: { 404: 'It is not banned.', 409: 'A wider ban still covers it.' },
    async answer(daemon, { parameter, query: { source: name = parameter } }) {
      if (!(await unban(daemon, name))) throw new HttpError(404, `${name} is not banned`)
      return { source: name }
    },
  },
  {
    method: 'get',
    path: '/v1/spammers',
    summary: `The senders that have been caught or reported: the surest ${MAX_LISTED_SPAMMERS}, and how many there are.`,
    result: {
      type: 'object',
      required: ['count', 'spammers'],
      properties: { count: { type: 'integer' }, spammers: { type: 'array', items: ref('Spammer') } },
    },
    answer: (daemon) =>
      daemon.snapshotAndPersist(() => {
        const all = rankSpammers(spammersOf(daemon))
        return { count: all.length, spammers: all.slice(0, MAX_LISTED_SPAMMERS) }
      }),
  },
  ...INSIGHT_ROUTES,
  {
    method: 'get',
    path: '/healthz',
    open: true,
    summary:
      'Whether the daemon gives verdicts. It is degraded while an input, an output, the state or the last reload has a problem.',
    result: { type: 'object', required: ['status'], properties: { status: { enum: ['ok', 'degraded'] } } },
    errors: { 503: 'It is stopping.' },
    answer(daemon) {
      if (daemon.stopping) throw new HttpError(503, 'the daemon is stopping')
      return { status: healthOf(daemon).status }
    },
  },
  { method: 'get', path: '/metrics', summary: 'Metrics for Prometheus.', answer: metricsOf },
  {
    method: 'get',
    path: '/openapi.json',
    summary: 'This description.',
    result: { type: 'object' },
    answer: () => describeApi(ROUTES),
  },
]
