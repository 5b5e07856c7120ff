import * as z from 'zod'
import { warnAboutGuard } from '../checks/create-check.js'
import { type Check, isCheck } from '../core/check.js'
import { Engine, type Guard, type GuardSettings } from '../core/guard.js'
import type { Sharing } from '../core/sharing.js'
import { ATTACH } from '../core/sharing.js'
import { clockOption, optionMap, parseOptions, sender } from '../options/schemas.js'

export interface SharingOptions {
  /** The result of `openSharedState`, to share counts and bans through Redis. */
  readonly state?: Sharing | undefined
  /**
   * State is shared with guards or counters of this name in other processes, and with a daemon's pipeline of this name.
   */
  readonly name?: string | undefined
}

export interface GuardOptions extends GuardSettings, SharingOptions {}

export const SHARING_OPTIONS = {
  state: z.custom<Sharing>((state) => ATTACH in Object(state), 'must come from openSharedState').optional(),
  name: z.string().min(1).optional(),
}

const schema = optionMap({
  ...SHARING_OPTIONS,
  checks: z.array(z.custom<Check>(isCheck, 'must be a check, such as antispam({ … }) or { name, judge }')),
  shadow: z.boolean().optional(),
  allow: z.array(sender).optional(),
  clock: clockOption,
})

/**
 * @example
 * const guard = createGuard({ checks: [antispam({ threshold: 3000 })] })
 * if (guard.check({ source: 'api', data: line }).action === 'pass') forward(line)
 */
export function createGuard(options: GuardOptions): Guard {
  const { state, name = 'default', ...others } = parseOptions(schema, options)
  const guard = new Engine(others)
  state?.[ATTACH](name, guard)
  warnAboutGuard(others.checks)
  return guard
}
