import { lazyPackage } from '../lib/lazy.js'

export type Command = import('commander').Command

/** Commander is loaded with `require`, because its ES module wrapper would make every start a fifth slower. */
export const { Command, CommanderError, InvalidArgumentError, Option } =
  lazyPackage<typeof import('commander')>('commander')()
