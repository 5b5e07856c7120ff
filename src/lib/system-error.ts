import { getSystemErrorMap } from 'node:util'
import { messageOf } from './text.js'

/** A file that cannot be read, or not to its end. */
export class ReadError extends Error {
  constructor(file: string, cause: unknown) {
    super(`cannot read ${file}: ${causeOf(cause)}`, { cause })
  }
}

/** `no such file or directory`, without the code, the call and the path that Node adds. It can stand inside a sentence. */
export function causeOf(error: unknown): string {
  const { errno, syscall } = error as NodeJS.ErrnoException
  return (
    (syscall && errno !== undefined && getSystemErrorMap().get(errno)?.[1]) ||
    messageOf(error).replace(/(?<=\w)\.$/, '')
  )
}
