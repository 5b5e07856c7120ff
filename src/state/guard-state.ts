import type { SavedSource } from '../core/check.js'
import { stagesOf } from '../core/check-ids.js'
import type { Engine } from '../core/guard.js'
import type { Notice } from '../core/notice.js'
import type { Stage } from '../core/stage.js'

/** The saved sources of one check at a given time. */
export interface Saved {
  readonly check: string
  readonly time: number
  readonly sources: readonly SavedSource[]
}

export function saveAll(guard: Engine): Saved[] {
  return Array.from(stagesOf(guard), ([check, stage]) => ({ check, time: guard.now, sources: [...stage.save()] }))
}

/** Returns whether nodes that share their state keep this record in Redis. */
export function isShared(stage: Stage, { held, local }: SavedSource): boolean {
  return held || (stage.has('replicate') && !local)
}

/**
 * Restores saved state into a new guard, and runs the guard's maintenance up to `now`. Returns the notices that have
 * not been announced yet.
 *
 * Counts are saved periodically, so each batch is restored at the time when it was saved. Bans and alarms (`held`) are
 * saved whenever they change, so they are current as of `lastWrite` and override the counts.
 * Set `sharing` on a node that will fetch its counts from the other nodes.
 */
export function restore(
  guard: Engine,
  saved: readonly Saved[],
  lastWrite: number,
  now: number,
  sharing = false,
): Notice[] {
  const stages = stagesOf(guard)
  const heldSources = saved.flatMap(({ sources }) => sources.filter(({ held }) => held).map(({ source }) => source))
  const put = ({ check, sources }: Saved, held: boolean): void => {
    const stage = stages.get(check)
    for (const source of sources.filter((each) => each.held === held)) {
      if (held && sharing) stage?.mergeBan(source, 0)
      // A shared count is skipped. It would count twice if it were both restored and fetched from the other nodes.
      else if (stage && !(sharing && isShared(stage, source))) stage.restore(source)
    }
  }
  // The system clock may have stepped back since the save. A guard that started in the future would not drain its
  // counts until then.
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
  const unannounced = [...early, ...advance(lastWrite)].filter(({ source }) => !announced.has(source))
  for (const part of saved) put(part, true)
  for (const source of announced) if (guard.allows(source)) guard.unban(source)
  return [...unannounced, ...advance(now)]
}

/** Ends the bans and alarms of the checks that `next` lacks, so that each still gets its closing notice. */
export function retire(guard: Engine, next: Engine | undefined): readonly Notice[] {
  const kept = next && stagesOf(next)
  for (const [id, stage] of stagesOf(guard)) {
    if (kept?.has(id)) continue
    for (const { source, held } of [...stage.save()]) if (held) stage.unban(source)
    // An alarm that stays on this node has no `held` record.
    for (const { source } of [...stage.alarms()]) stage.unban(source)
  }
  return guard.tick()
}
