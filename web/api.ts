import { useEffect, useState } from 'preact/hooks'
import { messageOf } from '../src/lib/text.js'

const TOKEN = 'breakwater token'
const MIN_POLL_MILLISECONDS = 1000
/** A flood slows the daemon's answers, and that is when an operator most needs current figures. */
const MAX_POLL_MILLISECONDS = 10_000
/** Between polls, the page waits this many times as long as the daemon took to answer. */
const POLL_DELAY_FACTOR = 100

export class UnauthorizedError extends Error {}

/** Stores the token for this tab only. */
export const saveToken = (token: string): void => sessionStorage.setItem(TOKEN, token)
export const hasToken = (): boolean => sessionStorage.getItem(TOKEN) !== null

export async function call<Answer>(method: string, path: string, body?: object): Promise<Answer> {
  const token = sessionStorage.getItem(TOKEN)
  if (token && /[^ -\xff]/.test(token)) throw new UnauthorizedError()
  const headers = {
    ...(token && { authorization: `Bearer ${token}` }),
    ...(body && { 'content-type': 'application/json' }),
  }
  const response = await fetch(`v1/${path}`, {
    method,
    headers,
    signal: AbortSignal.timeout(15_000),
    ...(body && { body: JSON.stringify(body) }),
  }).catch(() => {
    throw new Error('The daemon does not answer.')
  })
  if (response.status === 401) throw new UnauthorizedError()
  const answer = await response.json().catch(() => {
    // A proxy sends such a response when the daemon behind it is down.
    throw new Error(`The answer (HTTP ${response.status}) is not the daemon's.`)
  })
  if (!response.ok) throw new Error(answer.error)
  return answer
}

export const sourcePath = (route: string, source: string): string => `${route}/-?${new URLSearchParams({ source })}`

interface Live<Answer> {
  readonly answer?: Answer | undefined
  readonly error?: unknown
  refresh(): void
}

/** Polls an API path while the tab is visible. */
export function useLive<Answer>(path: string): Live<Answer> {
  const [state, setState] = useState<Omit<Live<Answer>, 'refresh'>>({})
  const [round, setRound] = useState(0)
  useEffect(() => {
    let [timer, live] = [0, true]
    async function ask(): Promise<void> {
      const start = performance.now()
      let worked = 0
      try {
        const answer = document.hidden ? undefined : await call<Answer & { milliseconds?: number }>('GET', path)
        worked = answer?.milliseconds ?? Math.min(100, performance.now() - start)
        if (live && answer) setState({ answer })
      } catch (error) {
        if (live) setState(({ answer }) => ({ answer, error }))
        if (error instanceof UnauthorizedError) return
      }
      const delay = Math.min(Math.max(MIN_POLL_MILLISECONDS, worked * POLL_DELAY_FACTOR), MAX_POLL_MILLISECONDS)
      if (live) timer = window.setTimeout(ask, delay)
    }
    void ask()
    return () => {
      live = false
      clearTimeout(timer)
    }
  }, [path, round])
  return { ...state, refresh: () => setRound((count) => count + 1) }
}

export interface Outcome {
  readonly text: string
  readonly failed?: boolean
}

/** Runs an operator's action, and keeps its success or error message for display. */
export function useAction(
  then: () => void = () => undefined,
): [Outcome | undefined, (work: () => Promise<string>) => void] {
  const [outcome, setOutcome] = useState<Outcome>()
  const run = (work: () => Promise<string>): void =>
    void work()
      .then(
        (text) => setOutcome({ text }),
        (error: unknown) => setOutcome({ text: messageOf(error), failed: true }),
      )
      .then(then)
  return [outcome, run]
}

/** Returns the fields of a submitted form, including the button that was pressed. */
export function fieldsOf(event: SubmitEvent): Record<string, string> {
  event.preventDefault()
  const fields: Record<string, string> = {}
  new FormData(event.target as HTMLFormElement, event.submitter).forEach((value, name) => {
    fields[name] = String(value)
  })
  return fields
}
