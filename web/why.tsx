import { Fragment, type VNode } from 'preact'
import { useEffect, useRef } from 'preact/hooks'
import { explain, type Why } from '../src/explain/why.js'
import { printable } from '../src/lib/printable.js'
import { messageOf } from '../src/lib/text.js'
import { sourcePath, useAction, useLive } from './api.js'
import { ActionOutcome } from './parts.js'
import { unban } from './senders.js'

export function WhyDialog({ source, close }: { source: string; close(): void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null)
  const { answer, error, refresh } = useLive<Why>(sourcePath('why', source))
  const [outcome, run] = useAction(refresh)
  useEffect(() => dialog.current?.showModal(), [])
  const { headline = '', sections = [] } = answer ? explain(answer) : {}
  return (
    <dialog ref={dialog} onClose={close} aria-labelledby="why">
      <div class="stack">
        <div class="row">
          <h2 id="why">
            {printable(source)} {headline}
          </h2>
          <button type="button" onClick={() => dialog.current?.close()}>
            Close
          </button>
        </div>
        {sections.map(({ title, facts, shapes }, index) => (
          <section key={index}>
            <h3>{printable(title)}</h3>
            <dl class="facts">
              {facts.map(([label, text], place) => (
                <Fragment key={place}>
                  <dt>{label}</dt>
                  <dd>{printable(text)}</dd>
                </Fragment>
              ))}
            </dl>
            <ul class="shapes">
              {shapes?.map(([count, shape]) => (
                <li key={shape}>
                  <b>{count}</b> <code>{printable(shape)}</code>
                </li>
              ))}
            </ul>
          </section>
        ))}
        {answer && answer.bans.length > 0 && (
          <p>
            <button type="button" class="primary" onClick={() => run(() => unban(source))}>
              Unban
            </button>
          </p>
        )}
        <ActionOutcome outcome={error ? { text: messageOf(error), failed: true } : outcome} />
      </div>
    </dialog>
  )
}
