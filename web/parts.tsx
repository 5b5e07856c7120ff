import type { ComponentChildren, VNode } from 'preact'
import { printable } from '../src/lib/printable.js'
import { formatNumber } from '../src/lib/text.js'
import type { Outcome } from './api.js'

export type Open = (source: string) => void

export function Card({
  title,
  count,
  children,
}: {
  title: string
  count?: number
  children: ComponentChildren
}): VNode {
  return (
    <section class="card" aria-label={title}>
      <h2>
        {title} {count ? <span class="quiet">{formatNumber(count)}</span> : null}
      </h2>
      {children}
    </section>
  )
}

export function Source({ source, open }: { source: string; open: Open }): VNode {
  return (
    <button type="button" class="source" title="Why?" onClick={() => open(source)}>
      {printable(source) || '(no name)'}
    </button>
  )
}

export function List({
  rows,
  count = rows.length,
  empty,
}: {
  rows: readonly VNode[]
  count?: number
  empty: string
}): VNode {
  if (rows.length === 0) return <p class="quiet">{empty}</p>
  return (
    <>
      <ul class="list">{rows}</ul>
      {count > rows.length && <p class="quiet">And {formatNumber(count - rows.length)} more. Search to find one.</p>}
    </>
  )
}

export function ActionOutcome({ outcome }: { outcome: Outcome | undefined }): VNode {
  return (
    <p role="status" class={outcome?.failed ? 'bad' : 'good'} hidden={!outcome}>
      {printable(outcome?.text ?? '')}
    </p>
  )
}
