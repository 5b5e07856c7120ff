import * as z from 'zod'
import { firewallSchema } from '../firewall/options.js'
import { DEFAULT_API } from '../lib/default-api.js'
import { isLoopback } from '../lib/endpoint.js'
import { endpoint, path, secret } from '../options/io-schemas.js'
import { oneKindOf } from '../options/kind.js'
import { attempt, duration, flag, interval, oneOf, optionMap, shadow, upTo } from '../options/schemas.js'
import { isRedisAddress, parseRedisAddress } from '../state/redis/address.js'
import { redisSchema } from '../state/redis/options.js'
import type { Components } from './components.js'
import { servicesOf } from './components.js'

/** The keys that a pipeline has in addition to `checks`. */
export function pipelineKeys({ inputs, outputs }: Components) {
  const [inputSchema, outputSchema] = [oneKindOf('input', inputs), oneKindOf('output', outputs)]
  return {
    inputs: z.array(inputSchema).optional().describe('For `serve`. Every pipeline also takes events over HTTP.'),
    outputs: z.array(outputSchema).optional().describe('For `serve`: each gets every event that passes.'),
    dropped: z
      .array(outputSchema)
      .optional()
      .describe('For `serve`: each gets every event that is dropped. These never hold up an input.'),
    samples: flag
      .optional()
      .describe('Keep samples and shapes of what is dropped. Unset: yes, unless the pipeline is for mail or chat.'),
    warn_after: duration
      .optional()
      .describe(
        'For `serve`: warn of an input that is silent this long, or a check that matches nothing. 0: never. Unset: 6h with a preset or a workflow.',
      ),
    shadow,
  }
}

const http = optionMap({
  listen: endpoint('http').prefault(DEFAULT_API).describe('Anywhere but loopback needs a `token`.'),
  token: secret.optional().describe('Asked for as `Authorization: Bearer TOKEN`, on every route but `/healthz`.'),
}).refine(({ listen, token }) => token !== undefined || isLoopback(listen.host), {
  path: ['listen'],
  error: 'is not loopback, so it needs a token beside it, such as token: { env: BREAKWATER_TOKEN }',
})

/** The top-level keys that only the daemon reads. */
export const daemonKeys = (components: Components) => ({
  state: z
    .string()
    .min(1)
    .transform(attempt((text: string) => (isRedisAddress(text) ? parseRedisAddress(text) : path.parse(text))))
    .optional()
    .describe(
      'The folder for what outlives a restart, or a `redis://` address to share it. Unset: `$STATE_DIRECTORY`, else `state` beside the config.',
    ),
  redis: redisSchema.prefault({}).describe('For a `state` in Redis.'),
  local_state: path
    .optional()
    .describe('With a `state` in Redis: the folder for file offsets and a copy of the bans. Unset: as for `state`.'),
  http: http.optional().describe('The API, health and metrics.'),
  firewall: firewallSchema.prefault({}).describe('Where the bans of presets, workflows and operators are enforced.'),
  ...serviceKeys(components),
  notices: z.array(oneKindOf('notice', components.notifiers)).optional().describe('Where notices go, beside the log.'),
  log_format: oneOf(['text', 'json']).prefault('text').describe("Of the daemon's own log, on stderr."),
  drain_timeout: upTo('1h', interval)
    .prefault('10s')
    .describe('How long outputs get to deliver what is queued, at a stop.'),
})

/** A key for each service that has options. The keys vary with the components, so the type does not name them. */
function serviceKeys(components: Components): Record<never, z.ZodType> {
  const keys = servicesOf(components).flatMap(({ name, schema, description = '' }) =>
    schema
      ? [
          [
            name,
            z
              .preprocess((given) => given ?? {}, schema)
              .optional()
              .describe(description),
          ],
        ]
      : [],
  )
  return Object.fromEntries(keys)
}
