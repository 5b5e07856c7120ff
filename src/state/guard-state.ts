import type { SavedSource } from '../core/check.js'
import { stagesOf } from '../core/check-ids.js'
import type { Engine } from '../core/guard.js'
import type { Notice } from '../core/notice.js'
import type { Stage } from '../core/stage.js'

/** Sources of one check, as they were at a time. */
export interface Saved {
  readonly check: string
  readonly time: number
  readonly sources: readonly SavedSource[]
}

export function saveAll(guard: Engine): Saved[] {
  return Array.from(stagesOf(guard), ([check, stage]) => ({ check, time: guard.now, sources: [...stage.save()] }))
}

/** Whether nodes that share their state keep this in Redis. */
export function isShared(stage: Stage, { held, local }: SavedSource): boolean {
  return held || (stage.has('replicate') && !local)
}

/**
 * Fills a new guard, and runs its maintenance from then up to `now`. Returns the notices that are news.
 *
 * Counts are saved now and then, so each goes in at its own time. Whatever is held was stored as it changed,
 * so it is as of `lastWrite`, and has the last word. `adopting` is for a node that will get its counts from the others.
 */
export function restore(
  guard: Engine,
  saved: readonly Saved[],
  lastWrite: number,
  now: number,
  adopting = false,
): Notice[] {
  const stages = stagesOf(guard)
  const heldSources = saved.flatMap(({ sources }) => sources.filter(({ held }) => held).map(({ source }) => source))
  const put = ({ check, sources }: Saved, held: boolean): void => {
    const stage = stages.get(check)
    for (const source of sources.filter((each) => each.held === held)) {
      if (held && adopting) stage?.mergeBan(source, 0)
      // Restored from here and fetched from the others too, it would count twice.
      else if (stage && !(adopting && isShared(stage, source))) stage.restore(source)
    }
  }
  // If the clock has stepped back since, a guard that began in the future would not drain until then.
  const advance = (time: number): readonly Notice[] => guard.tick(Math.min(time, now))

  const early = saved
    .filter(({ sources }) => sources.some(({ held }) => !held))
    .toSorted((a, b) => a.time - b.time)
    .flatMap((part) => {
      const notices = advance(part.time)
      put(part, false)
      return notices
    })
  const announced = new Set(heldSources)
  const news = [...early, ...advance(lastWrite)].filter(({ source }) => !announced.has(source))
  for (const part of saved) put(part, true)
  for (const source of announced) if (guard.allows(source)) guard.unban(source)
  return [...news, ...advance(now)]
}

/** Ends the bans and alarms of the checks that `next` lacks, so that nobody waits for their end in vain. */
export function retire(guard: Engine, next: Engine | undefined): readonly Notice[] {
  const kept = next && stagesOf(next)
  for (const [id, stage] of stagesOf(guard)) {
    if (kept?.has(id)) continue
    for (const { source, held } of [...stage.save()]) if (held) stage.unban(source)
  }
  return guard.tick()
}
