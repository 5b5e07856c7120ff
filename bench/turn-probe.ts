// Loaded into the daemon with --import. A connection to TURN_PROBE_PORT gets the longest event loop turn since the
// previous connection, in milliseconds of the main thread's CPU time.
import { openSync, readSync } from 'node:fs'
import { createServer } from 'node:net'

// `process.cpuUsage` would include the threads that hash mails, write the state and collect garbage.
const schedstat = openSync('/proc/thread-self/schedstat', 'r')
const line = Buffer.alloc(64)

function times(): { readonly cpu: number; readonly wall: number } {
  const length = readSync(schedstat, line, 0, line.length, 0)
  return { cpu: Number.parseInt(line.toString('latin1', 0, length), 10) / 1e6, wall: performance.now() }
}

let [last, longest] = [times(), 0]
setInterval(() => {
  const now = times()
  // The kernel updates the CPU time only every few milliseconds, so it can seem to exceed the wall time.
  longest = Math.max(longest, Math.min(now.cpu - last.cpu, now.wall - last.wall))
  last = now
}, 1).unref()

createServer((socket) => {
  socket.end(String(longest))
  longest = 0
})
  .listen(Number(process.env.TURN_PROBE_PORT), '127.0.0.1')
  .unref()
