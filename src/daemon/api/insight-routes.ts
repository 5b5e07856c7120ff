import * as z from 'zod'
import { LearnError } from '../../checks/fuzzy/learner.js'
import type { FuzzyCheck } from '../../checks/fuzzy/types.js'
import { Engine } from '../../core/guard.js'
import { optionMap, parseOptions } from '../../options/schemas.js'
import type { Daemon } from '../daemon.js'
import { overviewOf, whyOf } from '../insight.js'
import { HttpError } from './access.js'
import { pipelineOf } from './check-route.js'
import { ref } from './openapi.js'
import type { Route } from './route.js'

const data = z.string().describe('A whole mail, a stanza or plain text.')
const scanRequest = optionMap({ data })
const learnRequest = optionMap({
  data,
  flag: z.union([z.int(), z.string()]).prefault(1).describe('A number or a symbol.'),
  weight: z.int().prefault(1).describe('Weights add up, and by default 10 rejects.'),
})

const NO_FUZZY = { 404: 'No such pipeline, or it has no fuzzy check.' }
const having = (...required: string[]): object => ({ type: 'object', required })

function fuzzyOf(daemon: Daemon, name: string): FuzzyCheck {
  const check = pipelineOf(daemon, name).learner()
  if (!check) throw new HttpError(404, `the pipeline ${name} has no fuzzy check`)
  return check
}

export const INSIGHT_ROUTES: readonly Route[] = [
  {
    method: 'get',
    path: '/v1/why/{source}',
    summary: 'What was done to a source, and why: its bans, its counts, and what was dropped.',
    result: having('source', 'time', 'allowed', 'bans', 'alarms', 'loads', 'spammers', 'drops'),
    answer: (daemon, { parameter, query }) => daemon.snapshotAndPersist(() => whyOf(daemon, query.source ?? parameter)),
  },
  {
    method: 'get',
    path: '/v1/overview',
    summary: 'What the page shows. `?search=TEXT` keeps the sources with that in their names.',
    result: having('time', 'status', 'history', 'loudest', 'bans', 'spammers'),
    answer: (daemon, { query }) => daemon.snapshotAndPersist(() => overviewOf(daemon, query.search ?? '')),
  },
  {
    method: 'post',
    path: '/v1/pipelines/{name}/scan',
    summary: "Score a message by the pipeline's fuzzy check alone. It counts against no sender, and goes to no output.",
    body: z.toJSONSchema(scanRequest, { io: 'input' }),
    result: ref('Verdict'),
    errors: NO_FUZZY,
    answer: (daemon, { parameter, body }) =>
      new Engine({ checks: [fuzzyOf(daemon, parameter)] }).checkAsync({
        source: 'pasted',
        ...parseOptions(scanRequest, body),
      }),
  },
  {
    method: 'post',
    path: '/v1/pipelines/{name}/learn',
    summary: "Teach a message to the pipeline's fuzzy check.",
    body: z.toJSONSchema(learnRequest, { io: 'input' }),
    result: having('hashes'),
    errors: { ...NO_FUZZY, 422: 'It is too short to hash, or no rule has the flag.' },
    async answer(daemon, { parameter, body }) {
      const request = parseOptions(learnRequest, body)
      try {
        return { hashes: await fuzzyOf(daemon, parameter).add(request.data, request.flag, request.weight) }
      } catch (error) {
        throw error instanceof LearnError
          ? new HttpError(error.status === 404 ? 422 : error.status, error.message)
          : error
      }
    },
  },
]
