import * as z from 'zod'
import { firewallSchema } from '../firewall/options.js'
import { DEFAULT_API } from '../lib/default-api.js'
import { isLoopback } from '../lib/endpoint.js'
import { endpoint, path, secret } from '../options/io-schemas.js'
import { emptyAsDefaults, oneKindOf } from '../options/kind.js'
import { attempt, duration, flag, interval, oneOf, optionMap, shadow, upTo } from '../options/schemas.js'
import { isRedisAddress, parseRedisAddress } from '../state/redis/address.js'
import { redisSchema } from '../state/redis/options.js'
import type { Components } from './components.js'
import { servicesOf } from './components.js'

/** The keys that a pipeline has in addition to `checks`. */
export function pipelineKeys({ inputs, outputs }: Components) {
  const [inputSchema, outputSchema] = [oneKindOf('input', inputs), oneKindOf('output', outputs)]
  return {
    inputs: z
      .array(inputSchema)
      .optional()
      .describe('Where `serve` reads events from. Every pipeline also accepts events over HTTP.'),
    outputs: z
      .array(outputSchema)
      .optional()
      .describe('Where `serve` sends the events that pass. Each output gets every event.'),
    dropped: z
      .array(outputSchema)
      .optional()
      .describe('Where `serve` sends dropped events. These outputs never apply backpressure to an input.'),
    samples: flag
      .optional()
      .describe(
        'Keep samples and log templates of dropped events. Unset: true, unless the pipeline is for mail or chat.',
      ),
    warn_after: duration
      .optional()
      .describe(
        '`serve` warns when an input is silent, or a check matches nothing, for this long. 0 disables the warning. Unset: 6h with a preset or a workflow, otherwise 0.',
      ),
    shadow,
  }
}

const http = optionMap({
  listen: endpoint('http')
    .prefault(DEFAULT_API)
    .describe('The address to listen on. Any address other than loopback requires a `token`.'),
  token: secret
    .optional()
    .describe('If set, every API route except `/healthz` requires `Authorization: Bearer TOKEN`.'),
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
      'The folder for state that persists across restarts, or a `redis://` address to share the state between nodes. Unset: `$STATE_DIRECTORY`, else `state` beside the config.',
    ),
  redis: redisSchema.prefault({}).describe('Redis settings, used when `state` is a Redis address.'),
  local_state: path
    .optional()
    .describe(
      'The folder for file offsets and a copy of the bans, when `state` is a Redis address. Unset: the default folder of `state`.',
    ),
  http: http.optional().describe('The HTTP server for the API, the dashboard, health checks and metrics.'),
  firewall: firewallSchema
    .prefault({})
    .describe('The firewall that enforces manual bans and the bans of presets and workflows.'),
  ...serviceKeys(components),
  notices: z
    .array(oneKindOf('notice', components.notifiers))
    .optional()
    .describe('Where to send notices, such as bans and alarms, in addition to the log.'),
  log_format: oneOf(['text', 'json']).prefault('text').describe("The format of the daemon's own log, on stderr."),
  drain_timeout: upTo('1h', interval)
    .prefault('10s')
    .describe('How long outputs have to deliver their queued events at shutdown.'),
})

/** A key for each service that has options. The keys vary with the components, so the type does not name them. */
function serviceKeys(components: Components): Record<never, z.ZodType> {
  const keys = servicesOf(components).flatMap(({ name, schema, description = '' }) =>
    schema ? [[name, emptyAsDefaults(schema).optional().describe(description)]] : [],
  )
  return Object.fromEntries(keys)
}
