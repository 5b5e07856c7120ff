import * as z from 'zod'
import { command, ipsetName, nftSetName } from '../options/io-schemas.js'
import { interval, oneOf, optionMap } from '../options/schemas.js'

const TOOLS = ['nftables', 'ipset'] as const

const optionsSchema = optionMap({
  use: oneOf(TOOLS)
    .optional()
    .describe('What enforces the bans that name no set. `firewall: nftables` is short for this. Unset: nothing does.'),
  table: z
    .string()
    .regex(/^[a-zA-Z][\w-]{0,62}$/, 'must start with a letter, and have only letters, digits, _ and -')
    .prefault('breakwater')
    .describe(
      'The nftables table that we make and keep. Each daemon on a machine needs its own. `nft` refuses its own words, such as `drop`.',
    ),
  set_ipv4: z.string().optional().describe('A set of yours in place of ours, such as `inet filter banned4`.'),
  set_ipv6: z.string().optional().describe('The same for IPv6. It must take ranges.'),
  nft: command.prefault(['nft']).describe('The command, such as `[sudo, nft]`.'),
  ipset: command.prefault(['ipset']).describe('Likewise.'),
  check_interval: interval.prefault('5s').describe('How often the firewall is compared with the bans, and repaired.'),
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
