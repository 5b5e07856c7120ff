import * as z from 'zod'
import { Engine } from '../../core/guard.js'
import { objectWithKeys, schemaRef } from '../../lib/json-schema.js'
import { HttpError } from '../../lib/route.js'
import { optionMap, parseOptions } from '../../options/schemas.js'
import type { CheckRoute } from '../kind.js'
import { LearnError } from './learner.js'
import type { FuzzyCheck } from './types.js'

const data = z.string().describe('A whole mail, an XMPP stanza or plain text.')
const scanRequest = optionMap({ data })
const learnRequest = optionMap({
  data,
  flag: z
    .union([z.int(), z.string()])
    .prefault(1)
    .describe('The flag to learn the message under, as a number or a symbol name.'),
  weight: z
    .int()
    .prefault(1)
    .describe("The weight to add to the message's hashes. With the default options, a total of 10 rejects."),
})

const NO_FUZZY = { 404: 'No such pipeline, or it has no fuzzy check.' }

export const FUZZY_ROUTES: readonly CheckRoute<FuzzyCheck>[] = [
  {
    method: 'post',
    path: '/v1/pipelines/{name}/scan',
    summary: "Score a message by the pipeline's fuzzy check alone. It counts against no sender, and goes to no output.",
    body: scanRequest,
    result: schemaRef('Verdict'),
    errors: NO_FUZZY,
    answer: (checkIn, { parameter, body }) =>
      new Engine({ checks: [checkIn(parameter)] }).checkAsync({
        source: 'pasted',
        ...parseOptions(scanRequest, body),
      }),
  },
  {
    method: 'post',
    path: '/v1/pipelines/{name}/learn',
    summary: "Teach a message to the pipeline's fuzzy check.",
    body: learnRequest,
    result: objectWithKeys('hashes'),
    errors: { ...NO_FUZZY, 422: 'It is too short to hash, or no rule has the flag.' },
    async answer(checkIn, { parameter, body }) {
      const request = parseOptions(learnRequest, body)
      try {
        return { hashes: await checkIn(parameter).add(request.data, request.flag, request.weight) }
      } catch (error) {
        throw error instanceof LearnError
          ? new HttpError(error.status === 404 ? 422 : error.status, error.message)
          : error
      }
    },
  },
]
