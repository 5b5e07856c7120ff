export const FORMAT_NAMES = ['syslog', 'json', 'cri', 'docker', 'journal', 'access', 'plain', 'events'] as const
export type FormatName = (typeof FORMAT_NAMES)[number]

/** Returns the source name `host/program`. If either name is missing, returns the other. */
export function hostAndProgram(host: string | undefined, program: string | undefined): string | undefined {
  return host && program ? `${host}/${program}` : host || program || undefined
}
