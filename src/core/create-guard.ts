import * as z from 'zod'
import { type Check, isCheck } from './check.js'
import { Engine, type Guard, type GuardOptions } from './guard.js'
import { clockOption, optionMap, parseOptions, sender } from './options.js'

const schema = optionMap({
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
  return new Engine(parseOptions(schema, options))
}
