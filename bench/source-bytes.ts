// Prints the memory that each source costs, in bytes. This script runs as a separate process, with --expose-gc.
import { antispam, createGuard } from 'breakwater'
import { RateLimiterMemory } from 'rate-limiter-flexible'

const [which, count] = [process.argv[2], Number(process.argv[3])]
const guard = createGuard({ checks: [antispam({ threshold: 100, maintenance_interval: '1000y', max_sources: count })] })
const limiter = new RateLimiterMemory({ points: 100, duration: 3600 })

function bytesInUse(): number {
  gc?.()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return heapUsed + arrayBuffers
}

const before = bytesInUse()
for (let number = 0; number < count; number++) {
  const source = [10, number >> 16, (number >> 8) & 255, number & 255].join('.')
  if (which === 'ours') guard.check({ source })
  else await limiter.consume(source)
}
const bytes = bytesInUse() - before
// Using the guard or limiter after the measurement keeps it from being garbage collected, and detects evicted sources.
const kept = which === 'ours' ? guard.stats().checks[0]?.sources === count : await limiter.get('10.0.0.0')
if (!kept) throw new Error('sources were forgotten')
console.log(bytes / count)
process.exit()
