import * as z from 'zod'
import { command, ipsetName, nftSetName } from '../options/io-schemas.js'
import { interval, oneOf, optionMap } from '../options/schemas.js'

const TOOLS = ['nftables', 'ipset'] as const

const optionsSchema = optionMap({
  use: oneOf(TOOLS)
    .optional()
    .describe(
      'The firewall that enforces bans that name no set. `firewall: nftables` is short for this option. If unset, those bans do not reach a firewall.',
    ),
  table: z
    .string()
    .regex(/^[a-zA-Z][\w-]{0,62}$/, 'must start with a letter, and have only letters, digits, _ and -')
    .prefault('breakwater')
    .describe(
      'The nftables table that Breakwater creates and manages. Each daemon on a machine needs its own table. The name cannot be an `nft` keyword, such as `drop`.',
    ),
  set_ipv4: z
    .string()
    .optional()
    .describe('Your own set for IPv4 bans, such as `inet filter banned4`. If unset, Breakwater creates its own sets.'),
  set_ipv6: z
    .string()
    .optional()
    .describe('Your own set for IPv6 bans, required with `set_ipv4`. The set must accept address ranges.'),
  nft: command.prefault(['nft']).describe('The command that runs `nft`, such as `[sudo, nft]`.'),
  ipset: command.prefault(['ipset']).describe('The command that runs `ipset`, such as `[sudo, ipset]`.'),
  check_interval: interval
    .prefault('5s')
    .describe('How often the firewall is compared with the active bans and repaired.'),
})
  .superRefine(({ use, ...options }, context) => {
    for (const [key, other] of [
      ['set_ipv4', 'set_ipv6'],
      ['set_ipv6', 'set_ipv4'],
    ] as const) {
      if (options[key] === undefined) continue
      const misspelt = (use === 'ipset' ? ipsetName : nftSetName).safeParse(options[key]).error?.issues[0]?.message
      const message = !use ? 'needs "use" beside it' : options[other] ? misspelt : `needs ${other} beside it`
      if (message) context.addIssue({ code: 'custom', path: [key], message })
    }
  })
  .meta({ shortFor: TOOLS })

export type FirewallOptions = z.output<typeof optionsSchema>

export const firewallSchema: z.ZodType<FirewallOptions> = z
  .preprocess((given) => (typeof given === 'string' ? { use: given } : given), optionsSchema)
  .meta({ id: 'firewall' })
