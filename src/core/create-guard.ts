import * as z from 'zod'
import { type Check, isCheck } from './check.js'
import type { Clock } from './clock.js'
import { Engine, type Guard, type GuardOptions } from './guard.js'
import { optionMap, parseOptions, sender } from './options.js'

const schema = optionMap({
  checks: z.array(z.custom<Check>(isCheck, 'must be a check, such as antispam({ … }) or { name, judge }')),
  shadow: z.boolean().optional(),
  allow: z.array(sender).optional(),
  clock: z
    .custom<Clock>((clock) => typeof (clock as Clock | null)?.now === 'function', 'must have a method now()')
    .optional(),
})

/**
 * @example
 * const guard = createGuard({ checks: [antispam({ threshold: 3000 })] })
 * if (guard.check({ source: 'api', data: line }).action === 'pass') forward(line)
 */
export function createGuard(options: GuardOptions): Guard {
  return new Engine(parseOptions(schema, options))
}
