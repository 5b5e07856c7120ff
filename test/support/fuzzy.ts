import { createGuard, fuzzy } from '../../src/index.js'

/** A fuzzy check that has learned these mails as spam, each with a weight of 10. */
export async function trained(spam, options) {
  const check = fuzzy(options)
  for (const mail of spam) await check.add(mail, 1, 10)
  const guard = createGuard({ checks: [check] })
  const scan = (data, meta) => guard.check({ source: '192.0.2.1', data, meta })
  return {
    check,
    scan,
    /** `reject`, `add header` or `clean` for each mail. */
    actions: (...mails) => mails.map((mail) => scan(mail).mail_action ?? 'clean'),
    match: (mail) => scan(mail).symbols[0]?.matches[0],
  }
}
