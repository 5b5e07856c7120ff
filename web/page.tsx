import { render, type VNode } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import type { Overview } from '../src/daemon/overview.js'
import { roughDuration } from '../src/explain/wording.js'
import { printable } from '../src/lib/printable.js'
import { messageOf } from '../src/lib/text.js'
import { fieldsOf, hasToken, saveToken, UnauthorizedError, useLive } from './api.js'
import { Health } from './health.js'
import { Card } from './parts.js'
import { Paste } from './paste.js'
import { Alarms, Bans, Loudest, Spammers } from './senders.js'
import { Traffic } from './traffic.js'
import { WhyDialog } from './why.js'

const THEME = 'breakwater theme'
const TYPING_PAUSE = 200

function Page(): VNode {
  const [search, setSearch] = useState('')
  const [opened, open] = useState<string>()
  const { answer: overview, error, refresh } = useLive<Overview>(`overview?${new URLSearchParams({ search })}`)
  if (error instanceof UnauthorizedError) return <Login retry={refresh} />
  const status = overview?.status
  const props = overview && { overview, open, refresh, searching: search !== '' }
  return (
    <>
      <header class="bar">
        <h1>Breakwater</h1>
        <b class={error || status?.status !== 'ok' ? 'bad' : 'good'}>{error ? 'offline' : status?.status}</b>
        {status && <span class="quiet">up {roughDuration(Math.max(1, status.uptime))}</span>}
        <Search find={setSearch} open={open} />
        <ThemeChoice />
      </header>
      <main>
        {error !== undefined && (
          <p class="notice" role="alert">
            {messageOf(error)} What you see may be old; the page keeps trying.
          </p>
        )}
        {overview?.demo && (
          <p class="notice">
            <b>Demo.</b> All this traffic is generated, and no firewall is touched. Choose a source to see why it was
            dropped.
          </p>
        )}
        {[...(status?.problems ?? []), ...(status?.warnings ?? [])].map((text) => (
          <p key={text} class="notice">
            {printable(text)}
          </p>
        ))}
        {status?.pipelines.every(({ received }) => received === 0) && <Welcome overview={overview as Overview} />}
        {props && (
          <>
            <Traffic overview={props.overview} />
            <div class="halves">
              <div class="stack">
                <Bans {...props} />
                <Alarms {...props} />
                <Spammers {...props} />
              </div>
              <div class="stack">
                <Loudest {...props} />
                <Paste overview={props.overview} />
                <Health status={props.overview.status} />
              </div>
            </div>
          </>
        )}
      </main>
      {opened !== undefined && <WhyDialog source={opened} close={() => open(undefined)} />}
    </>
  )
}

function Welcome({ overview: { status } }: { overview: Overview }): VNode {
  const inputs = status.pipelines
    .flatMap((pipeline) => pipeline.inputs.map(({ name }) => name))
    .filter((name) => name !== 'http')
  return (
    <Card title="No events yet">
      <p>
        {inputs.length > 0
          ? `The daemon is reading ${printable(inputs.join(', '))}. `
          : 'The config has no inputs, so events can only come over HTTP. '}
        Send one under "Check a message", or run <code>breakwater demo --listen 127.0.0.1:7380</code> to see generated
        traffic.
      </p>
    </Card>
  )
}

function Search({ find, open }: { find(text: string): void; open(source: string): void }): VNode {
  const field = useRef<HTMLInputElement>(null)
  const timer = useRef(0)
  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      if (event.key !== '/' || (event.target as Element).matches('input, textarea, select')) return
      event.preventDefault()
      field.current?.focus()
    }
    addEventListener('keydown', onKey)
    return () => removeEventListener('keydown', onKey)
  }, [])
  function typed(): void {
    clearTimeout(timer.current)
    timer.current = window.setTimeout(() => find(field.current?.value ?? ''), TYPING_PAUSE)
  }
  return (
    <form onSubmit={(event) => open(fieldsOf(event).source?.trim() ?? '')}>
      <input
        ref={field}
        name="source"
        type="search"
        required
        aria-label="Search sources"
        placeholder="Search ( / ), or Enter to ask why"
        onInput={typed}
      />
    </form>
  )
}

function ThemeChoice(): VNode {
  const [theme, setTheme] = useState(localStorage.getItem(THEME) ?? 'auto')
  useEffect(() => {
    document.documentElement.dataset.theme = theme
    localStorage.setItem(THEME, theme)
  }, [theme])
  return (
    <select aria-label="Theme" value={theme} onChange={({ currentTarget }) => setTheme(currentTarget.value)}>
      <option value="auto">Auto</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  )
}

function Login({ retry }: { retry(): void }): VNode {
  function submit(event: SubmitEvent): void {
    saveToken(fieldsOf(event).token?.trim() ?? '')
    retry()
  }
  return (
    <main class="login">
      <h1>Breakwater</h1>
      <form class="card" onSubmit={submit}>
        <label>
          The API's token, as in http.token of the config
          <input name="token" type="password" required autocomplete="current-password" />
        </label>
        {hasToken() && (
          <p class="bad" role="alert">
            That token is wrong.
          </p>
        )}
        <button type="submit" class="primary">
          Sign in
        </button>
      </form>
    </main>
  )
}

render(<Page />, document.body)
