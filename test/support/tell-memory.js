// Loaded into a daemon: at SIGUSR2 it collects the garbage, and says what is left.
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'

setFlagsFromString('--expose-gc')
const collect = runInNewContext('gc')

process.on('SIGUSR2', () => {
  // Twice, as buffers are freed after the collection that finds them.
  collect()
  collect()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  console.error(`${heapUsed + arrayBuffers} bytes in use`)
})
