import type { SavedSource } from '../core/check.js'
import type { StateRecord } from './backup-record.js'
import type { Saved } from './guard-state.js'
import { sectionOf } from './state-writer.js'
import type { Change, Store } from './store.js'

const SLICE = 1000

export function recordsIn(store: Store): StateRecord[] {
  const changes = [...store.read()]
  const lastWrite = changes.find(({ section }) => section === 'time')?.value as number
  return changes.flatMap(({ section, key, value }): StateRecord[] => {
    if (section === 'time') return []
    const [kind, pipeline, check] = JSON.parse(section) as [string, string, string]
    if (kind === 'offsets') return [{ pipeline, offset: key, value }]
    const { time, sources } = value as Saved
    return sources.map((saved) => ({ pipeline, check, time: kind === 'held' ? lastWrite : time, saved }))
  })
}

/** Writes all of the records atomically. Throws if the store is not empty, because two states cannot be merged. */
export async function writeRecords(store: Store, records: readonly StateRecord[]): Promise<void> {
  if (records.length === 0) return
  if (recordsIn(store).length > 0)
    throw new Error(`${store.name} has a state already; move it away first, or import into another folder`)
  const changes: Change[] = []
  const slices = new Map<string, SavedSource[]>()
  let latest = 0
  for (const record of records) {
    if ('offset' in record) {
      changes.push({ section: sectionOf('offsets', record.pipeline), key: record.offset, value: record.value })
      continue
    }
    const { pipeline, check, time, saved } = record
    const section = sectionOf(saved.held ? 'held' : 'counts', pipeline, check)
    const open = saved.held ? undefined : slices.get(section + time)
    latest = Math.max(latest, time)
    if (open && open.length < SLICE) {
      open.push(saved)
      continue
    }
    const sources = [saved]
    slices.set(section + time, sources)
    changes.push({ section, key: saved.held ? saved.source : String(changes.length), value: { time, sources } })
  }
  await store.write([...changes, { section: 'time', key: '', value: latest }])
}
