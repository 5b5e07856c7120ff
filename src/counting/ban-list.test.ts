import { expect, test } from 'vitest'
import { Engine } from '../core/guard.js'
import { manualClock } from '../index.js'
import { BanList, MAX_BANS } from './ban-list.js'

function listed() {
  const [list, clock] = [new BanList(), manualClock()]
  const guard = new Engine({ checks: [list], clock })
  guard.tick()
  return { guard, clock, ban: (source, seconds) => list.ban(source, { reason: 'why' }, seconds, guard.stages[0]) }
}

test('a ban for 30 days lasts 30 days', () => {
  const { guard, clock, ban } = listed()
  ban('2001:db8::/64', 30 * 86_400)
  clock.advance('29d23h59m59s')
  expect(guard.check({ source: '2001:DB8::7' })).toMatchObject({ action: 'drop', check: 'ban', reason: 'why' })
  clock.advance('1s')
  expect(guard.check({ source: '2001:db8::7' })).toMatchObject({
    action: 'pass',
    notices: [{ type: 'unbanned', source: '2001:db8::/64', dropped: 1 }],
  })
})

test('banning again moves the deadline, without a second notice', () => {
  const { guard, clock, ban } = listed()
  ban('a', 10)
  ban('a', undefined)
  clock.advance('1y')
  expect(guard.tick().map(({ type }) => type)).toEqual(['banned'])
  expect([guard.unban('192.0.2.999'), guard.unban('a'), guard.bans()]).toEqual([false, true, []])
})

test('a full list takes no new ban, and lifts no old one', () => {
  const { guard, ban } = listed()
  for (let index = 0; index < MAX_BANS; index++) ban(`host${index}`)
  expect([ban('one more'), ban('host0', 5)?.until, guard.bans().length]).toEqual([undefined, 5, MAX_BANS])
})
