import * as z from 'zod'
import type { Components } from '../../config/components.js'
import { servicesOf } from '../../config/components.js'
import { UDP_STATUS_SCHEMAS } from '../../io/udp/status.js'
import { JSON_TYPES, listOf, objectOf, schemaRef } from '../../lib/json-schema.js'
import type { RouteDescription } from '../../lib/route.js'
import { VERSION } from '../../lib/version.js'

const { text, count, yesOrNo } = JSON_TYPES
const label = { type: ['string', 'number'] }
const time = { type: 'number', description: 'Unix time in seconds.' }

const counts = { received: count, passed: count, dropped: count, refused: count }
const queue = { name: text, sent: count, lost: count, queued: count }
const origin = { pipeline: text, rule: text, shadow: yesOrNo, id: label, partition: label }

const seconds = { type: 'number', minimum: 0 }
const LAG_SCHEMAS = {
  waiting: yesOrNo,
  wait_seconds: seconds,
  behind_seconds: seconds,
  behind_bytes: count,
  files_behind: listOf(objectOf({ path: text, bytes: count, seconds })),
}

const schemasFor = (components: Components): object => ({
  Event: objectOf(
    { source: text },
    {
      data: text,
      meta: { type: 'object' },
      time: {
        type: ['number', 'string'],
        description:
          'When the event was written, in Unix seconds or ISO 8601. Events are judged at their arrival time.',
      },
      backlog: { ...yesOrNo, description: 'Marks a delayed event. It is not counted, but a ban still drops it.' },
      new_source: { ...yesOrNo, description: "If true, antispam passes the event and resets the source's counts." },
      logged_at: time,
    },
  ),
  Spammer: objectOf(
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
  Verdict: objectOf(
    { action: { enum: ['pass', 'drop'] }, source: text },
    {
      check: text,
      rule: text,
      reason: text,
      fields: { type: 'object', description: 'The fields that a workflow saved.' },
      ...Object.assign({}, ...components.checks.map(({ verdictFields }) => verdictFields)),
      warnings: listOf(text),
      shadow: objectOf({ check: text, reason: text }, { rule: text }),
      notices: listOf(schemaRef('Notice')),
    },
  ),
  Notice: objectOf(
    { type: text, source: text, time, check: text },
    { ...origin, reason: text, since: time, until: time, dropped: count, events: count, samples: listOf(text) },
  ),
  Ban: objectOf(
    { source: text, check: text, reason: text, since: time, dropped: count },
    { ...origin, until: time, firewall: text, set: text, enforced: yesOrNo },
  ),
  Alarm: objectOf({ source: text, check: text, reason: text, since: time }, { ...origin, type: text, dropped: count }),
  Pipeline: objectOf({
    name: text,
    shadow: yesOrNo,
    ...counts,
    inputs: listOf(objectOf({ name: text, ...counts }, { ...UDP_STATUS_SCHEMAS, ...LAG_SCHEMAS, problem: text })),
    checks: listOf(
      objectOf(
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
    outputs: listOf(objectOf({ ...queue, takes: { enum: ['passed', 'dropped'] } }, { problem: text })),
  }),
  Status: objectOf(
    {
      version: text,
      status: { enum: ['ok', 'degraded', 'stopping'] },
      problems: listOf(text),
      warnings: listOf(text),
      firewall: objectOf({
        repairs: count,
        sets: listOf(objectOf({ name: text, elements: count }, { problem: text })),
      }),
      uptime: { ...count, description: 'Seconds since the daemon started.' },
      state: text,
      pipelines: listOf(schemaRef('Pipeline')),
      notices: listOf(objectOf(queue, { problem: text })),
      bans: count,
      alarms: listOf(schemaRef('Alarm')),
    },
    {
      redis: objectOf(
        {
          address: text,
          ...Object.fromEntries(['waiting', 'syncs', 'failures', 'evicted'].map((name) => [name, { type: 'integer' }])),
        },
        { problem: text },
      ),
      ...Object.fromEntries(
        servicesOf(components).flatMap(({ name, statusSchema }) => (statusSchema ? [[name, statusSchema]] : [])),
      ),
    },
  ),
  Error: objectOf({ error: text }),
})

/** Builds the OpenAPI description from the same route list that the server uses. */
export function describeApi(routes: readonly RouteDescription[], components: Components): object {
  const json = (schema: object): object => ({ content: { 'application/json': { schema } } })
  const paths: Record<string, Record<string, object>> = {}
  for (const { method, path, summary, open, body, result, errors } of routes) {
    const failures = {
      ...(!open && { 401: 'The token is missing or wrong.' }),
      403: 'The Host or Origin header is not allowed.',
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
        ...(body && {
          requestBody: {
            required: true,
            ...json(body instanceof z.ZodType ? z.toJSONSchema(body, { io: 'input' }) : body),
          },
        }),
        responses: {
          200: { description: 'Done.', ...(result ? json(result) : { content: { 'text/plain': { schema: text } } }) },
          ...Object.fromEntries(
            Object.entries(failures).map(([status, description]) => [
              status,
              { description, ...json(schemaRef('Error')) },
            ]),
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
    components: { schemas: schemasFor(components), securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  }
}
