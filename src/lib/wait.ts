/** Waits for `work` or until the timeout, whichever comes first. The work is not cancelled. */
export async function waitAtMost(milliseconds: number, work: Promise<unknown> | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined
  const timeUp = new Promise((resolve) => {
    timer = setTimeout(resolve, milliseconds)
  })
  await Promise.race([work, timeUp]).finally(() => clearTimeout(timer))
}
