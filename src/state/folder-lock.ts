import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { closeSync, existsSync, openSync, readdirSync, rmSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'

const LOCK = /^daemon-(\d+)-[\da-f]+\.sock$/

/**
 * Locks the folder against other daemons, and returns a function that releases the lock.
 *
 * The lock is a listening socket. Unlike a pid file, it dies with its process and works across containers. Each daemon
 * creates its socket before it looks for others, so two daemons that start together cannot both get the lock.
 */
export async function lockFolder(folder: string): Promise<() => void> {
  const descriptor = openSync(folder, 'r')
  // A socket's path is limited to about 100 bytes.
  const short = existsSync(`/proc/self/fd/${descriptor}`) ? `/proc/self/fd/${descriptor}` : folder
  const own = `daemon-${process.pid}-${randomBytes(4).toString('hex')}.sock`
  const server = createServer((socket) => socket.destroy()).unref()
  const release = (): void => {
    server.close()
    closeSync(descriptor)
  }
  try {
    await once(server.listen(join(short, own)), 'listening')
    for (const name of readdirSync(folder).filter((each) => LOCK.test(each) && each !== own)) {
      if (await isAlive(join(short, name))) {
        throw new Error(
          `another daemon (process ${LOCK.exec(name)?.[1]}) is using it; stop that one, or give this one a folder of its own`,
        )
      }
      rmSync(join(folder, name), { force: true })
    }
  } catch (error) {
    release()
    throw error
  }
  return release
}

function isAlive(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy()
      resolve(true)
    })
    socket.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code !== 'ECONNREFUSED' && code !== 'ENOENT'))
  })
}
