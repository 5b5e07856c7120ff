import type { NoticeTypes } from '../../core/notice.js'
import { claimEnd, claimStart } from '../../core/notice.js'
import type { Spammer } from '../../core/reputation.js'
import { describeCause, describeSpammerState } from '../../explain/wording.js'
import { pluralize } from '../../lib/text.js'

const SPAMMERS_IN_A_LINE = 200
const MINUTE = 60

export const REPUTATION_NOTICES: NoticeTypes = {
  'sure-spammer': {
    describe: (notice) => `${notice.source} is a sure spammer (${describeCause(notice)})`,
    once: claimStart('sure', MINUTE),
  },
  'account-disabled': {
    describe: (notice) => `disabled the account ${notice.source} until it is unbanned (${describeCause(notice)})`,
    once: claimStart('account'),
  },
  'account-enabled': { describe: ({ source }) => `enabled the account ${source}`, once: claimEnd('account') },
  spammers: {
    describe: ({ count, spammers }) => describeSpammers(count as number, spammers as Spammer[]),
    once: claimStart('list', MINUTE),
  },
}

function describeSpammers(count: number, spammers: readonly Spammer[]): string {
  const named = spammers
    .slice(0, SPAMMERS_IN_A_LINE)
    .map(
      (each) =>
        `${each.source} (${each.local ? 'local' : 'remote'}, ${pluralize(each.count, 'hit')}, ${each.probability}, ${describeSpammerState(each)})`,
    )
  return `${pluralize(count, 'known spammer')}${count > 0 ? ': ' : ''}${named.join(', ')}${count > named.length ? ', …' : ''}`
}
