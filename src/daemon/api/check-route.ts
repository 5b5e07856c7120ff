import { type EventInput, toGuardEvent, toSeconds } from '../../core/event.js'
import type { Message } from '../../core/message.js'
import type { Verdict } from '../../core/verdict.js'
import { eventError } from '../../formats/log/events.js'
import { waitForOutputs } from '../../inputs/input.js'
import { HttpError } from '../../lib/route.js'
import { suggestion } from '../../lib/spelling.js'
import { messageOf, withoutLineEnd } from '../../lib/text.js'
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
    messages = events.map((event, index) => toMessage(event, Array.isArray(body) ? `event ${index}: ` : ''))
  } catch (error) {
    context.refuse(client, messageOf(error), events.length)
    throw error
  }
  if (context.backpressure) await waitForOutputs(context, AbortSignal.timeout(MAX_WAIT_MILLISECONDS))
  if (context.backpressure || daemon.stopping)
    throw new HttpError(503, 'an output is behind, or the daemon is stopping; nothing was judged, so try again')

  const pipeline = pipelineOf(daemon, name)
  const { http } = pipeline.inputs
  const waits = pipeline.guard.stages.some((stage) => stage.has('prepare'))
  const verdicts: Verdict[] = []
  for (const message of messages) {
    // A message from `toMessage` never has a `fault`, so `accept` always returns a verdict.
    const verdict = waits ? await http.ask(message, true) : (http.accept(message, true) as Verdict)
    const notices = pipeline.takeNotices()
    verdicts.push(notices.length > 0 ? { ...verdict, notices } : verdict)
  }
  if (verdicts.some(({ notices }) => notices)) await daemon.stateWriter.flush()
  return Array.isArray(body) ? verdicts : (verdicts[0] as Verdict)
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
    const { time, logged_at, backlog, new_source, ...rest } = given as EventInput
    const written = typeof time === 'string' && /^[\d.]+$/.test(time) ? Number(time) : (time ?? undefined)
    const event = toGuardEvent({
      ...rest,
      backlog: backlog === true,
      new_source: new_source === true,
      logged_at: logged_at ?? (written === undefined ? undefined : toSeconds(written)),
    })
    return { ...event, bytes: Buffer.from(withoutLineEnd(event.data)) }
  } catch (error) {
    throw new HttpError(400, `${place}${messageOf(error)}`)
  }
}
