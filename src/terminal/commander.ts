import { lazyPackage } from '../lib/lazy.js'

export type Command = import('commander').Command

/** Not imported: its wrapper for ES modules would make every start a fifth slower. */
export const { Command, CommanderError, InvalidArgumentError, Option } =
  lazyPackage<typeof import('commander')>('commander')()
