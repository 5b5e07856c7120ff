import { type EventInput, toGuardEvent, toSeconds } from '../../core/event.js'
import type { Message } from '../../core/message.js'
import type { Verdict } from '../../core/verdict.js'
import { eventError } from '../../formats/log/events.js'
import { waitForOutputs } from '../../inputs/input.js'
import { HttpError } from '../../lib/route.js'
import { suggestion } from '../../lib/spelling.js'
import { messageOf, withoutLineEnd } from '../../lib/text.js'
import { isSmall } from '../batches.js'
import type { Daemon } from '../daemon.js'
import type { Pipeline } from '../pipeline.js'

const MAX_EVENTS = 10_000
const MAX_WAIT_MILLISECONDS = 5000

/** Judges either all of the events or none, so that a client can safely retry a refused request. */
export async function checkEvents(
  daemon: Daemon,
  name: string,
  body: unknown,
  client: string,
): Promise<Verdict | Verdict[]> {
  const events: unknown[] = Array.isArray(body) ? body : [body]
  const { http: context } = pipelineOf(daemon, name).inputs
  let messages: Message[]
  try {
    if (events.length > MAX_EVENTS)
      throw new HttpError(413, `a request may have ${MAX_EVENTS} events, and this has ${events.length}`)
    messages = Array.isArray(body)
      ? await daemon.slicer.map(events, (event, index) => toMessage(event, `event ${index}: `))
      : [toMessage(body, '')]
  } catch (error) {
    context.refuse(client, messageOf(error), events.length)
    throw error
  }
  const verdicts = await admit(daemon, name, messages)
  if (verdicts.some(({ notices }) => notices)) await daemon.stateWriter.flush()
  return Array.isArray(body) ? verdicts : (verdicts[0] as Verdict)
}

/**
 * Large requests to one pipeline are admitted one after another. Each is queued whole, so admitting many at once would
 * overfill the queues of its outputs. A request that may wait for another server does not hold up the line.
 */
function admit(daemon: Daemon, name: string, messages: readonly Message[]): Promise<Verdict[]> {
  const giveUpAt = performance.now() + MAX_WAIT_MILLISECONDS
  const judge = async (): Promise<Verdict[]> => {
    const { http } = pipelineOf(daemon, name).inputs
    if (http.backpressure)
      await waitForOutputs(http, AbortSignal.timeout(Math.max(0, Math.ceil(giveUpAt - performance.now()))))
    if (http.backpressure || daemon.stopping)
      throw new HttpError(503, 'an output is behind, or the daemon is stopping; nothing was judged, so try again')
    return daemon.batchesOf(pipelineOf(daemon, name)).judge(messages)
  }
  const batches = daemon.batchesOf(pipelineOf(daemon, name))
  return isSmall(messages) || batches.waits ? judge() : batches.inLine(judge)
}

export function pipelineOf({ pipelines }: Daemon, name: string): Pipeline {
  const pipeline = pipelines.get(name)
  if (!pipeline) throw new HttpError(404, `there is no pipeline "${name}"; ${suggestion(name, [...pipelines.keys()])}`)
  return pipeline
}

/** Events are judged at their arrival time, because a client's clock must not advance time for all other sources. */
function toMessage(given: unknown, place: string): Message {
  try {
    const fault = eventError(given)
    if (fault) throw new Error(fault)
    const { source, data, meta, time, logged_at, backlog, new_source } = given as EventInput
    const written = typeof time === 'string' && /^[\d.]+$/.test(time) ? Number(time) : (time ?? undefined)
    const event = toGuardEvent({
      source,
      data,
      meta,
      backlog: backlog === true,
      new_source: new_source === true,
      logged_at: logged_at ?? (written === undefined ? undefined : toSeconds(written)),
    })
    return Object.assign(event, { bytes: Buffer.from(withoutLineEnd(event.data)) })
  } catch (error) {
    throw new HttpError(400, `${place}${messageOf(error)}`)
  }
}
