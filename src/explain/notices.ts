import type { Ban } from '../core/check.js'
import type { CheckOrigin } from '../core/guard.js'
import type { Notice, NoticeType, NoticeTypes } from '../core/notice.js'
import { claimEnd, claimStart } from '../core/notice.js'
import { severityNumber } from '../formats/priority.js'
import { printable } from '../lib/printable.js'
import { pluralize } from '../lib/text.js'
import { OTHER_SOURCES, type Trimming } from './shares.js'
import { describeCause, roughDuration } from './wording.js'

/** The notice types for bans, storms, alarms, trimming and failures, which any check can emit. */
const STANDARD_NOTICES: NoticeTypes = {
  banned: { describe: describeBanned, once: claimStart('ban') },
  unbanned: { describe: describeUnbanned, once: claimEnd('ban') },
  'storm-started': { once: claimStart('storm') },
  'storm-ended': { once: claimEnd('storm') },
  'alarm-raised': { once: claimStart('alarm') },
  'alarm-closed': { once: claimEnd('alarm') },
  // Each node has its own budget, so each sends its own notices.
  'trimming-started': { describe: (notice) => `trimming ${trimmedOf(notice)} (${describeCause(notice)})` },
  'trimming-ended': {
    describe: (notice) => `stopped trimming ${trimmedOf(notice)}${durationOf(notice)}${describeDropped(notice)}`,
  },
  'check-failed': { describe: (notice) => `a check failed, and dropped nothing (${describeCause(notice)})` },
}

/** A line that a check wants logged. More than one kind of check emits this notice. */
export const LOG_NOTICE: NoticeType = {
  describe: ({ level, message }) => `${level}: ${message}`,
  // The line has a priority and no prefix, so that a workflow reads it from the journal as if Pyruse had written it.
  journalLine: ({ level, message }) => `<${severityNumber(level)}>${printable(String(message))}`,
  actionNoun: 'log line',
}

/** The standard notice types, and those that components have declared. */
export class NoticeCatalog {
  readonly types = new Map<string, NoticeType>(Object.entries(STANDARD_NOTICES))

  constructor(declared: readonly (NoticeTypes | undefined)[] = []) {
    for (const types of declared) this.add(types)
  }

  add(types: NoticeTypes = {}): void {
    for (const [name, type] of Object.entries(types)) this.types.set(name, type)
  }

  typeOf({ type }: Notice): NoticeType {
    return this.types.get(type) ?? {}
  }

  describe(notice: Notice): string {
    const prefix = notice.shadow ? 'in shadow, dropping nothing: ' : ''
    try {
      return prefix + (this.typeOf(notice).describe?.(notice) || describeAny(notice))
    } catch {
      // A user's check may emit a notice of a known type without the fields that its description needs.
      return `${prefix}${notice.type} ${notice.source}`
    }
  }
}

function describeAny(notice: Notice): string {
  return `${notice.type} ${subjectOf(notice)}${durationOf(notice)} (${describeCause(notice)})`
}

function describeBanned(notice: Notice): string {
  const { until, time, renewed } = notice
  const length = until === undefined ? '' : ` for ${roughDuration(until - time)}`
  return `banned ${subjectOf(notice)}${renewed ? ' again' : ''}${length} (${describeCause(notice)})`
}

function describeUnbanned(notice: Notice): string {
  return `unbanned ${subjectOf(notice)}${durationOf(notice)}${describeDropped(notice)}`
}

function subjectOf({ source, id }: Notice): string {
  return id === undefined ? source : `${source} (device ${String(id)})`
}

function trimmedOf({ source }: Pick<Notice, 'source'>): string {
  return source === OTHER_SOURCES ? 'more sources than are named' : source
}

function durationOf({ time, since }: Notice): string {
  return since === undefined ? '' : ` after ${roughDuration(time - since)}`
}

export function describeOpenBan(ban: Ban & CheckOrigin): string {
  return `${ban.source} is still banned at the end${describeDropped(ban)}`
}

export function describeOpenTrimming(trimming: Trimming & CheckOrigin): string {
  return `still trimming ${trimmedOf(trimming)} at the end${describeDropped(trimming)}`
}

function describeDropped({ dropped = 0, shadow }: Pick<Notice, 'dropped' | 'shadow'>): string {
  return dropped === 0 ? '' : `: ${shadow ? 'would have ' : ''}dropped ${pluralize(dropped, 'event')}`
}
