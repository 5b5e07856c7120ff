import './library/require-node.js'
// Adds the fields of the xmpp check to the type of a verdict.
import './checks/xmpp/findings.js'

export { antispam } from './checks/antispam/index.js'
export type {
  AntispamCheck,
  AntispamCounter,
  AntispamException,
  AntispamOptions,
  AntispamRule,
  AntispamStats,
} from './checks/antispam/types.js'
export { duplicates } from './checks/duplicates/index.js'
export type { DuplicatesOptions } from './checks/duplicates/types.js'
export { fair_share, fairShare } from './checks/fair_share/index.js'
export type { FairShareCheck, FairShareOptions, FairShareStats } from './checks/fair_share/types.js'
export type { FuzzyMatch, FuzzySymbol } from './checks/fuzzy/findings.js'
export { type FuzzyStorage, fuzzy, openFuzzyStorage } from './checks/fuzzy/index.js'
export { LearnError } from './checks/fuzzy/learner.js'
export type { FuzzyCheck, FuzzyOptions, FuzzyRule } from './checks/fuzzy/types.js'
export { preset } from './checks/preset/index.js'
export type { PresetOptions } from './checks/preset/types.js'
export { reputation } from './checks/reputation/index.js'
export type { ReputationCheck, ReputationOptions } from './checks/reputation/types.js'
export { storm } from './checks/storm/index.js'
export type {
  StormCheck,
  StormDevice,
  StormOptions,
  StormPolicy,
  StormRecord,
  StormStats,
} from './checks/storm/types.js'
export { workflow } from './checks/workflow/index.js'
export type {
  WorkflowEntry,
  WorkflowFunction,
  WorkflowModule,
  WorkflowOptions,
  WorkflowStep,
} from './checks/workflow/types.js'
export { xmpp } from './checks/xmpp/index.js'
export type { Stanza, XmppFilter, XmppOptions } from './checks/xmpp/types.js'
export type { Alarm, Ban, Check, CheckContext, CheckStats, Drop, Load, SavedSource } from './core/check.js'
export { type Clock, type ManualClock, manualClock } from './core/clock.js'
export type { EventInput, GuardEvent, Meta } from './core/event.js'
export type { Guard, GuardStats } from './core/guard.js'
export type { Notice, NoticeInput } from './core/notice.js'
export type { Spammer } from './core/reputation.js'
export type { DropVerdict, PassVerdict, Verdict } from './core/verdict.js'
export type { CounterKey, SavedCounter } from './counting/counter-table.js'
export type { Jid } from './formats/xmpp/jid.js'
export type { XmlElement } from './formats/xmpp/stanza.js'
export { ConfigError, type Problem } from './lib/problem.js'
export type { Duration, Size } from './lib/units.js'
export { type Counters, type CountersOptions, createCounters } from './library/counters.js'
export { createGuard, type GuardOptions } from './library/create-guard.js'
export type { Condition } from './options/condition.js'
export type { PresetName } from './presets/list.js'
export { openSharedState, type SharedState } from './state/redis/library.js'
export type { SharedStateOptions } from './state/redis/options.js'
export type { SharedStateStatus } from './state/redis/shared-state.js'
