import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { describeSymbol } from '../src/checks/fuzzy/findings.js'
import type { Verdict } from '../src/core/verdict.js'
import type { Overview } from '../src/daemon/overview.js'
import { describeCause } from '../src/explain/wording.js'
import { pluralize } from '../src/lib/text.js'
import { call, fieldsOf, useAction } from './api.js'
import { ActionOutcome, Card } from './parts.js'

function describe(verdict: Verdict): string {
  if (verdict.action === 'drop') return `Dropped by ${describeCause(verdict)}.`
  const symbols = verdict.symbols?.map(
    (symbol) => `${symbol.name} ${symbol.score.toFixed(2)}, as ${describeSymbol(symbol)}`,
  )
  return `Passes${symbols?.length ? `, with ${symbols.join('; ')}` : ''}.`
}

/** The weight of a learned message. With the default scores, it is enough to reject a match. */
const WEIGHT = 10

export function Paste({ overview: { status, learners } }: { overview: Overview }): VNode {
  const [chosen, choose] = useState<string>()
  const names = status.pipelines.map(({ name }) => name)
  // A reload may have removed the selected pipeline.
  const pipeline = names.find((name) => name === chosen) ?? learners[0] ?? names[0] ?? ''
  const [outcome, run] = useAction()
  const learns = learners.includes(pipeline)
  function submit(event: SubmitEvent): void {
    const { data, source, flag } = fieldsOf(event)
    const post = <Answer,>(route: string, body: object): Promise<Answer> =>
      call('POST', `pipelines/${pipeline}/${route}`, body)
    if (flag)
      run(
        async () =>
          `Learned ${pluralize((await post<{ hashes: string[] }>('learn', { data, flag: Number(flag), weight: WEIGHT })).hashes.length, 'hash', 'hashes')}.`,
      )
    else run(() => (learns ? post<Verdict>('scan', { data }) : post<Verdict>('check', { source, data })).then(describe))
  }
  return (
    <Card title="Check a message">
      <form class="stack" onSubmit={submit}>
        <textarea
          name="data"
          rows={4}
          required
          aria-label="Message"
          placeholder="Paste a mail, a stanza or a log line"
        />
        <div class="fields">
          <label>
            Pipeline
            <select value={pipeline} onChange={({ currentTarget }) => choose(currentTarget.value)}>
              {names.map((name) => (
                <option key={name}>{name}</option>
              ))}
            </select>
          </label>
          {!learns && (
            <label>
              Sender <input name="source" required />
            </label>
          )}
          <button type="submit" class="primary">
            Check
          </button>
          {learns && (
            <>
              <button type="submit" name="flag" value="1">
                Learn as spam
              </button>
              <button type="submit" name="flag" value="3">
                Learn as good
              </button>
            </>
          )}
        </div>
      </form>
      <ActionOutcome outcome={outcome} />
      <p class="quiet">
        {learns
          ? 'It is compared with the learned hashes, and counts against nobody.'
          : 'It is a real event: it counts against that sender, and goes to the outputs.'}
      </p>
    </Card>
  )
}
