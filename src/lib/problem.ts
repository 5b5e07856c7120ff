export type Path = readonly (string | number)[]

/** An error or a warning about one location in a config or in a function's options. */
export interface Problem {
  readonly path: Path
  readonly message: string
}

/** An error in the caller's options, config or command line. The CLI exits with code 2 for it. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError'
  readonly problems: readonly Problem[]

  constructor(message: string, problems: readonly Problem[] = []) {
    super(message)
    this.problems = problems
  }
}

/** Formats a problem as `checks[0].antispam.threshold: must be a whole number`. */
export function describeProblem({ path, message }: Problem): string {
  const place = path.map((step, index) => (typeof step === 'number' ? `[${step}]` : index ? `.${step}` : step)).join('')
  return place ? `${place}: ${message}` : message
}

export function under(parent: Path, problems: readonly Problem[]): Problem[] {
  return problems.map(({ path, message }) => ({ path: [...parent, ...path], message }))
}
