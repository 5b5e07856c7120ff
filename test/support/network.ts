import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { expect } from 'vitest'
import { COMMAND, endWithTest, folderWith, start } from './command.js'
import { writeConfig } from './daemon.js'
import { runProgram } from './peers.js'
import { findProgram } from './programs.js'

/** A network namespace with a firewall of its own. It lasts as long as the process that holds it. */
export async function host() {
  const holder = spawn(findProgram('unshare'), ['--net', 'cat'])
  endWithTest(holder)
  // Until it echoes, it may still be in the machine's own namespace.
  holder.stdin.write('\n')
  await once(holder.stdout, 'data')
  const wrapper = [findProgram('nsenter'), `--net=/proc/${holder.pid}/ns/net`]
  const attempt = (name, args, options) => runProgram(name, args, { wrapper, ...options })
  async function run(line, input) {
    const [name, ...args] = line.split(' ')
    const { status, stdout, stderr } = await attempt(name, args, { input })
    expect(status, `${line}: ${stderr}`).toBe(0)
    return stdout
  }
  await run('ip link set lo up')
  return { pid: holder.pid, wrapper, attempt, run }
}

/** A cable between two hosts, with the addresses of each end. */
export async function link(name, ...ends) {
  const [[first], [second]] = ends
  await first.run(`ip link add ${name} type veth peer name ${name} netns ${second.pid}`)
  for (const [each, ...addresses] of ends) {
    for (const address of addresses)
      await each.run(`ip address add ${address} dev ${name}${address.includes(':') ? ' nodad' : ''}`)
    await each.run(`ip link set ${name} up`)
  }
}

/** Runs the daemon in a namespace. Its API is only in there, so the command is how a test asks it. */
export async function serveOn({ wrapper, attempt }, config, cwd = folderWith()) {
  writeConfig(cwd, config)
  const daemon = start(['serve', '-c', 'config.json'], { cwd, wrapper })
  await daemon.shows('stderr', 'ready at')
  const [, url] = /ready at (http:[^,]*)/.exec(daemon.seen.stderr)
  const command = async (...args) => (await attempt(process.execPath, [COMMAND, ...args, '--url', url])).stdout
  return { ...daemon, cwd, command, ask: async (name) => JSON.parse(await command(name, '--json')) }
}
