import { decodeText, withoutLineEnd } from '../lib/text.js'

export type Meta = Readonly<Record<string, unknown>>

/** The event that a caller passes to `guard.check`. */
export interface EventInput {
  /** The sender, such as an address, a file or a service. Limits apply to each source separately. */
  readonly source: string
  readonly data?: string | Uint8Array | undefined
  readonly meta?: Meta | undefined
  /** Unix seconds or ISO 8601. Defaults to the guard's clock. */
  readonly time?: number | string | Date | undefined
  /**
   * Marks an event that waited to be read and so says nothing about the sender's rate. The event is not counted, but a
   * ban still drops it.
   */
  readonly backlog?: boolean | undefined
  /** As in file.d, antispam passes the event and clears the source's counts, which lifts its bans. */
  readonly new_source?: boolean | undefined
  /** When the sender wrote the event, in Unix seconds, if that differs from the time of arrival. */
  readonly logged_at?: number | undefined
}

/** An event as a check sees it. It is judged at the context's `now`. */
export interface GuardEvent {
  readonly source: string
  /** A second name that allow lists, bans and rules may use for the source: the path of a container's log file. */
  readonly alias?: string | undefined
  readonly data: string
  readonly meta: Meta
  /** The original data, if it arrived as bytes. */
  readonly bytes?: Uint8Array | undefined
  /** The data without its header or wrapper, if the input's format has one. */
  readonly message?: string | undefined
  /** The line's own timestamp in Unix seconds, if the input can read it. */
  readonly time?: number | undefined
  /** The syslog severity, if the input can read it without decoding the event. */
  readonly severity?: number | undefined
  /** If set, no part of the event may be kept as a sample. */
  unsampled?: boolean | undefined
  readonly backlog?: boolean | undefined
  readonly new_source?: boolean | undefined
  readonly logged_at?: number | undefined
}

export const NO_META: Meta = Object.freeze({})

/** The year 5138. A later time was given in milliseconds by mistake, and would freeze the guard's time permanently. */
export const LATEST_TIME = 1e11

const ISO_8601 = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/i

export function toGuardEvent(input: EventInput): GuardEvent {
  const { source, data, meta } = input
  const usual =
    typeof source === 'string' &&
    typeof data === 'string' &&
    (input.backlog ?? input.new_source ?? input.logged_at) === undefined
  // The rare case has its own function, so that the usual event stays small and V8 inlines its creation.
  return usual ? { source, data, meta: meta ?? NO_META } : toUnusualEvent(input)
}

/** Wraps an event to give it another source. `data` and `meta` are read lazily, because decoding may be costly. */
export class RenamedEvent implements GuardEvent {
  readonly source: string
  readonly severity: number | undefined
  readonly backlog: boolean | undefined
  readonly new_source: boolean | undefined
  readonly logged_at: number | undefined
  private readonly event: GuardEvent

  constructor(event: GuardEvent, source: string, new_source = event.new_source) {
    this.source = source
    this.severity = event.severity
    this.backlog = event.backlog
    this.new_source = new_source
    this.logged_at = event.logged_at
    this.event = event
  }

  get data(): string {
    return this.event.data
  }

  get meta(): Meta {
    return this.event.meta
  }

  get bytes(): Uint8Array | undefined {
    return this.event.bytes
  }

  get message(): string | undefined {
    return this.event.message
  }

  get unsampled(): boolean | undefined {
    return this.event.unsampled
  }

  get time(): number | undefined {
    return this.event.time
  }
}

export function toSeconds(time: number | string | Date): number {
  const seconds = typeof time === 'number' ? time : millisecondsOf(time) / 1000
  if (Math.abs(seconds) < LATEST_TIME) return seconds
  throw badTime(time)
}

/** Returns the size in UTF-8 bytes without the line ending, so that a file's encoding never changes a verdict. */
export function sizeOf(event: GuardEvent): number {
  return Buffer.byteLength(withoutLineEnd(event.data))
}

/** Returns the value at `path` in nested objects, or undefined if there is none. */
export function memberAt(meta: Meta, path: readonly string[]): unknown {
  let value: unknown = meta
  for (const key of path) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined
    value = (value as Meta)[key]
  }
  return value
}

/** Converts a string, a number or a boolean to text. Returns undefined for null, arrays and objects. */
export function scalarText(value: unknown): string | undefined {
  if (typeof value === 'string') return value
  return typeof value === 'number' || typeof value === 'boolean' ? String(value) : undefined
}

/** Splits a path at its unescaped dots: `a.b\.c` becomes `a` and `b.c`. */
export function splitPath(path: string): string[] {
  return path.split(/(?<!\\)\./).map((key) => key.replaceAll('\\.', '.'))
}

export function isMap(value: unknown): value is Meta {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

function toUnusualEvent({ source, data, meta, backlog, new_source, logged_at }: EventInput): GuardEvent {
  if (typeof source !== 'string') throw new TypeError(`an event's source must be text, not ${kindOf(source)}`)
  const bytes = typeof data === 'string' ? undefined : (data ?? undefined)
  return { source, data: dataText(data), meta: meta ?? NO_META, bytes, backlog, new_source, logged_at }
}

function dataText(data: unknown): string {
  if (typeof data === 'string' || data === undefined || data === null) return data ?? ''
  if (data instanceof Uint8Array) return decodeText(data)
  throw new TypeError(`an event's data must be text or bytes, not ${kindOf(data)}`)
}

function millisecondsOf(time: string | Date): number {
  if (time instanceof Date) return time.getTime()
  return ISO_8601.test(time) ? Date.parse(time.replace(',', '.')) : Number.NaN
}

function badTime(time: unknown): RangeError {
  const hint = Number.isFinite(time) ? ' (is it in milliseconds?)' : ''
  return new RangeError(`a time must be Unix seconds or ISO 8601, not ${String(time)}${hint}`)
}

function kindOf(value: unknown): string {
  return value === null ? 'null' : typeof value
}
