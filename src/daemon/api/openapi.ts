import { VERSION } from '../../lib/version.js'

export interface RouteDescription {
  readonly method: 'get' | 'post' | 'delete'
  readonly path: string
  readonly summary: string
  /** Needs no token. */
  readonly open?: true
  /** JSON Schemas. A route with no result answers in text. */
  readonly body?: object
  readonly result?: object
  readonly errors?: Readonly<Record<number, string>>
}

export const ref = (name: string): object => ({ $ref: `#/components/schemas/${name}` })

const text = { type: 'string' }
const count = { type: 'integer' }
const yesOrNo = { type: 'boolean' }
const label = { type: ['string', 'number'] }
const time = { type: 'number', description: 'Unix seconds.' }
const listOf = (items: object): object => ({ type: 'array', items })
const object = (required: object, optional: object = {}): object => ({
  type: 'object',
  required: Object.keys(required),
  properties: { ...required, ...optional },
})

const counts = { received: count, passed: count, dropped: count, refused: count }
const queue = { name: text, sent: count, lost: count, queued: count }
const origin = { pipeline: text, rule: text, shadow: yesOrNo, id: label, partition: label }

const SCHEMAS = {
  Event: object(
    { source: text },
    {
      data: text,
      meta: { type: 'object' },
      time: {
        type: ['number', 'string'],
        description: 'When it was written, in Unix seconds or ISO 8601. It is judged at its arrival.',
      },
      backlog: { ...yesOrNo, description: 'It waited to be sent: it is not counted, but a ban still drops it.' },
      new_source: { ...yesOrNo, description: "antispam passes it and forgets the source's counts." },
      logged_at: time,
    },
  ),
  Spammer: object(
    {
      source: text,
      check: text,
      ...Object.fromEntries(
        ['last_hit', 'count', 'probability', 'reporters'].map((name) => [name, { type: 'number' }]),
      ),
      ...Object.fromEntries(['local', 'banned', 'disabled'].map((name) => [name, { type: 'boolean' }])),
    },
    { pipeline: text, shadow: { type: 'boolean' } },
  ),
  Verdict: object(
    { action: { enum: ['pass', 'drop'] }, source: text },
    {
      check: text,
      rule: text,
      reason: text,
      fields: { type: 'object', description: 'What a workflow saved.' },
      score: { type: 'number' },
      required_score: { type: 'number' },
      symbols: listOf(object({ name: text, score: { type: 'number' }, matches: listOf({ type: 'object' }) })),
      mail_action: { enum: ['greylist', 'add header', 'reject'] },
      xmpp_action: { enum: ['bounce', 'close', 'disable'] },
      bounce: { type: 'boolean' },
      warnings: listOf(text),
      shadow: object({ check: text, reason: text }, { rule: text }),
      notices: listOf(ref('Notice')),
    },
  ),
  Notice: object(
    { type: text, source: text, time, check: text },
    { ...origin, reason: text, since: time, until: time, dropped: count, events: count, samples: listOf(text) },
  ),
  Ban: object(
    { source: text, check: text, reason: text, since: time, dropped: count },
    { ...origin, until: time, firewall: text, set: text, enforced: yesOrNo },
  ),
  Alarm: object({ source: text, check: text, reason: text, since: time }, origin),
  Pipeline: object({
    name: text,
    shadow: yesOrNo,
    ...counts,
    inputs: listOf(object({ name: text, ...counts }, { kernel_drops: count, problem: text })),
    checks: listOf(
      object(
        {
          name: text,
          events: count,
          dropped: count,
          shadowed: count,
          failed: count,
          seconds: { type: 'number' },
        },
        { read: count, matched: count, last_match: time, oversized: count },
      ),
    ),
    warnings: listOf(text),
    outputs: listOf(object({ ...queue, takes: { enum: ['passed', 'dropped'] } }, { problem: text })),
  }),
  Status: object(
    {
      version: text,
      status: { enum: ['ok', 'degraded', 'stopping'] },
      problems: listOf(text),
      warnings: listOf(text),
      firewall: object({ repairs: count, sets: listOf(object({ name: text, elements: count }, { problem: text })) }),
      uptime: { ...count, description: 'Seconds.' },
      state: text,
      pipelines: listOf(ref('Pipeline')),
      notices: listOf(object(queue, { problem: text })),
      bans: count,
      alarms: listOf(ref('Alarm')),
    },
    {
      redis: object(
        {
          address: text,
          ...Object.fromEntries(['waiting', 'syncs', 'failures', 'evicted'].map((name) => [name, { type: 'integer' }])),
        },
        { problem: text },
      ),
      fuzzy_storage: object(
        { hashes: count, checks: count, hits: count, adds: count, deletes: count, refused: count, malformed: count },
        { listen: text, problem: text },
      ),
    },
  ),
  Error: object({ error: text }),
}

/** The OpenAPI description, from the same list that the server answers by. */
export function describeApi(routes: readonly RouteDescription[]): object {
  const json = (schema: object): object => ({ content: { 'application/json': { schema } } })
  const paths: Record<string, Record<string, object>> = {}
  for (const { method, path, summary, open, body, result, errors } of routes) {
    const failures = {
      ...(!open && { 401: 'The token is missing or wrong.' }),
      403: 'The Host or the Origin is refused.',
      ...errors,
    }
    paths[path] = {
      ...paths[path],
      [method]: {
        summary,
        parameters: Array.from(path.matchAll(/\{(\w+)\}/g), ([, name]) => ({
          name,
          in: 'path',
          required: true,
          schema: text,
        })),
        ...(open && { security: [] }),
        ...(body && { requestBody: { required: true, ...json(body) } }),
        responses: {
          200: { description: 'Done.', ...(result ? json(result) : { content: { 'text/plain': { schema: text } } }) },
          ...Object.fromEntries(
            Object.entries(failures).map(([status, description]) => [status, { description, ...json(ref('Error')) }]),
          ),
        },
      },
    }
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Breakwater', version: VERSION },
    security: [{ token: [] }, {}],
    paths,
    components: { schemas: SCHEMAS, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  }
}
