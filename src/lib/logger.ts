/** Where a long-running part reports what happens to it. */
export interface Logger {
  info(message: string): void
  /** Warnings with the same topic are logged at most once a minute. */
  warn(message: string, topic?: string): void
}
