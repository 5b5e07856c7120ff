import { antispam, type Check, createGuard, fairShare } from 'breakwater'
import { RateLimiterMemory } from 'rate-limiter-flexible'
import { atLeast, compare, type Row } from './measure.js'

const SOURCES = Array.from({ length: 1000 }, (_, index) => `service-${index}`)
const NEVER_REACHED = 1e9

/** Compares the guard with rate-limiter-flexible. Both read the system clock, and both let every event pass. */
export async function checkSpeed(): Promise<Row[]> {
  return [
    await speedOf('`guard.check`, 1,000 sources', antispam({ threshold: NEVER_REACHED }), 5),
    await speedOf('`guard.check` with `fair_share`, 1,000 sources', fairShare({ limit: NEVER_REACHED }), 2),
  ]
}

async function speedOf(work: string, check: Check, leastRatio: number): Promise<Row> {
  const guard = createGuard({ checks: [check] })
  const limiter = new RateLimiterMemory({ points: NEVER_REACHED, duration: 5 })

  function checks(): number {
    const calls = 2_000_000
    const start = performance.now()
    for (let call = 0; call < calls; call++) {
      if (guard.check({ source: SOURCES[call % 1000] as string, data: 'a line' }).action !== 'pass')
        throw new Error('dropped')
    }
    return ((performance.now() - start) * 1e6) / calls
  }

  async function consumes(): Promise<number> {
    const calls = 400_000
    const start = performance.now()
    for (let call = 0; call < calls; call++) await limiter.consume(SOURCES[call % 1000] as string)
    return ((performance.now() - start) * 1e6) / calls
  }

  const { ours, peer, ratio } = await compare(21, checks, consumes)
  return {
    work,
    ours: `${ours.toFixed(0)} ns`,
    peer: `${peer.toFixed(0)} ns, rate-limiter-flexible`,
    result: `${(1 / ratio).toFixed(1)} times as fast`,
    bound: atLeast(1 / ratio, leastRatio),
  }
}
