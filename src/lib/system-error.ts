import { getSystemErrorMap } from 'node:util'
import { messageOf } from './text.js'

/** Thrown when a file cannot be opened or read to its end. */
export class ReadError extends Error {
  constructor(file: string, cause: unknown) {
    super(`cannot read ${file}: ${causeOf(cause)}`, { cause })
  }
}

/**
 * Returns a message such as `no such file or directory`, without the code, system call and path that Node adds. The
 * result can be embedded in a sentence.
 */
export function causeOf(error: unknown): string {
  const { errno, syscall } = error as NodeJS.ErrnoException
  return (
    (syscall && errno !== undefined && getSystemErrorMap().get(errno)?.[1]) ||
    messageOf(error).replace(/(?<=\w)\.$/, '')
  )
}
