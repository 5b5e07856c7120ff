import type { VNode } from 'preact'
import type { Overview } from '../src/daemon/overview.js'
import { isTrimming, shareWord } from '../src/explain/shares.js'
import { describeCause, describeSpammerState, roughDuration } from '../src/explain/wording.js'
import { printable } from '../src/lib/printable.js'
import { formatNumber, pluralize } from '../src/lib/text.js'
import { call, fieldsOf, sourcePath, useAction } from './api.js'
import { ActionOutcome, Card, List, type Open, Source } from './parts.js'

interface Props {
  readonly overview: Overview
  readonly searching: boolean
  readonly open: Open
  refresh(): void
}

const NO_MATCH = 'None matches the search.'
const apart = (seconds: number): string => roughDuration(Math.max(1, seconds))
const keyOf = ({
  pipeline,
  check,
  source,
  rule,
}: {
  pipeline?: string
  check: string
  source: string
  rule?: string | undefined
}): string => JSON.stringify([pipeline, check, rule, source])

export const unban = (source: string): Promise<string> =>
  call('DELETE', sourcePath('bans', source)).then(() => `Unbanned ${source}.`)

export function Loudest({ overview, searching, open }: Props): VNode {
  const rows = overview.loudest.map((load) => (
    <li key={keyOf(load) + load.unit}>
      <div class="row">
        <span>
          <Source source={load.source} open={open} /> <span class="quiet">{load.pipeline}</span>
        </span>
        <span class="amount">
          <b>{formatNumber(load.count)}</b> / {shareWord(load) && `${shareWord(load)} of `}
          {formatNumber(load.limit)} {load.unit === 'bytes' && 'bytes '}per {roughDuration(load.per)}
        </span>
      </div>
      <svg class="gauge" viewBox="0 0 1 1" preserveAspectRatio="none" aria-hidden="true">
        <rect
          class={load.ends !== undefined || load.count > load.limit ? 'dropped' : 'passed'}
          width={Math.min(1, load.count / Math.max(1, load.limit))}
          height="1"
        />
      </svg>
    </li>
  ))
  return (
    <Card title="Loudest sources">
      <List rows={rows} empty={searching ? NO_MATCH : 'Nothing is being counted against a limit just now.'} />
    </Card>
  )
}

export function Bans({ overview: { bans, time }, searching, open, refresh }: Props): VNode {
  const [outcome, run] = useAction(refresh)
  function ban(event: SubmitEvent): void {
    const { source = '', duration, reason } = fieldsOf(event)
    run(() =>
      call('POST', 'bans', { source, duration: duration || undefined, reason: reason || undefined }).then(
        () => `Banned ${source}.`,
      ),
    )
  }
  const rows = bans.rows.map((each) => (
    <li key={keyOf(each)} class="row">
      <div>
        <Source source={each.source} open={open} />{' '}
        <span class="quiet">
          {each.pipeline ?? 'all pipelines'}
          {each.shadow && ', in shadow'} ·{' '}
          {each.until === undefined ? `for ${apart(time - each.since)} now` : `${apart(each.until - time)} left`}
          {each.dropped > 0 && ` · ${formatNumber(each.dropped)} dropped`}
        </span>
        <p class="quiet">
          {each.enforced === false && <b>Not in a firewall. </b>}
          {printable(describeCause(each))}
        </p>
      </div>
      <button
        type="button"
        class="small"
        aria-label={`Unban ${printable(each.source)}`}
        onClick={() => run(() => unban(each.source))}
      >
        Unban
      </button>
    </li>
  ))
  return (
    <Card title="Bans" count={bans.count}>
      <List rows={rows} count={bans.count} empty={searching ? NO_MATCH : 'Nobody is banned.'} />
      <form class="fields" onSubmit={ban}>
        <label>
          Source or network <input name="source" required />
        </label>
        <label>
          For <input name="duration" placeholder="1h, or for ever" />
        </label>
        <label>
          Reason <input name="reason" />
        </label>
        <button type="submit">Ban</button>
      </form>
      <ActionOutcome outcome={outcome} />
    </Card>
  )
}

export function Alarms({ overview: { status, alarms, time }, searching, open }: Props): VNode {
  const rows = status.alarms.map((alarm) => (
    <li key={keyOf(alarm)}>
      <Source source={alarm.source} open={open} />{' '}
      <span class="quiet">
        {alarm.pipeline}
        {alarm.shadow && ', in shadow'} · {isTrimming(alarm) && 'trimmed '}for {apart(time - alarm.since)} now
        {isTrimming(alarm) && ` · ${formatNumber(alarm.dropped)} dropped`}
      </span>
      <p class="quiet">{printable(describeCause(alarm))}</p>
    </li>
  ))
  return (
    <Card title="Open alarms" count={alarms}>
      <List
        rows={rows}
        count={alarms}
        empty={searching ? NO_MATCH : 'No device is storming, and no source is being trimmed.'}
      />
    </Card>
  )
}

export function Spammers({ overview: { spammers, time }, searching, open }: Props): VNode {
  const rows = spammers.rows.map((each) => (
    <li key={keyOf(each)} class="row">
      <span>
        <Source source={each.source} open={open} />{' '}
        <span class="quiet">
          {describeSpammerState(each)} · {pluralize(each.count, 'hit')}, the last {apart(time - each.last_hit)} ago
        </span>
      </span>
      <span class="amount">{Math.round(100 * Math.min(1, each.probability))}% sure</span>
    </li>
  ))
  return (
    <Card title="Known spammers" count={spammers.count}>
      <List rows={rows} count={spammers.count} empty={searching ? NO_MATCH : 'Nobody has been caught or reported.'} />
    </Card>
  )
}
