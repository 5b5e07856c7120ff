import { existsSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import * as z from 'zod'
import type { Meta } from '../../core/event.js'
import { fromConfigFile, type Imported, type Note, Notes, noteUnsupportedKeys } from '../../importing/importer.js'
import type { Path } from '../../lib/problem.js'
import type { ConfigFile } from '../../options/config-file.js'
import { keysInOrder } from '../../options/key-order.js'
import { oneOrMore } from '../../options/schemas.js'
import { reachableSteps } from './chains.js'
import { kindOf, workflowSchema, workflowWarnings } from './options.js'
import type { WorkflowStep } from './types.js'

const STEP_KEYS = ['filter', 'action', 'args', 'then', 'else']
const words = oneOrMore(z.string().min(1))

const fileSchema = z.looseObject({
  actions: z.record(z.string(), z.array(z.looseObject({ args: z.record(z.string(), z.unknown()).nullish() }))),
  email: z
    .looseObject({
      from: z.string().optional(),
      to: words.optional(),
      subject: z.string().optional(),
      sendmail: words.optional(),
    })
    .nullish(),
  nftBan: z.looseObject({ nft: words.optional() }).nullish(),
  ipsetBan: z.looseObject({ ipset: words.optional() }).nullish(),
  storage: z.string().optional(),
  '8bit-message-encoding': z.string().optional(),
  debug: z.unknown().optional(),
})

type Pyruse = z.output<typeof fileSchema>

export const importer = fromConfigFile(importPyruse)

/** Converts a whole pyruse.json. */
export function importPyruse(file: ConfigFile): Imported {
  const pyruse = file.parse(fileSchema)
  const notes = new Notes(file)
  const note = notes.under([])
  const order = keysInOrder((file.value as Pyruse).actions)
  const chains = order.map((name) => [name, stepsOf(name, pyruse.actions[name] ?? [], note)] as const)
  const steps = chains.flatMap(([, each]) => each)
  const uses = (...names: string[]): boolean => steps.some(({ action = '' }) => names.includes(action))

  const modules = ownModules(file, chains, note)
  const parsed = file.parse(workflowSchema, { actions: Object.fromEntries(chains), order, modules })
  for (const { path, message } of workflowWarnings(parsed)) note(path, message)
  noteUnsupportedKeys(pyruse, Object.keys(fileSchema.shape), note)
  noteDifferences(pyruse, uses, note)

  const firewall = {
    nft: uses('action_nftBan') ? pyruse.nftBan?.nft : undefined,
    // Breakwater reads ipset's output and sets these options itself, so they are removed.
    ipset: uses('action_ipsetBan')
      ? pyruse.ipsetBan?.ipset?.filter((word) => !/^(-exist|-quiet|-q|-!)$/.test(word))
      : undefined,
  }
  const workflow = { ipv6_prefix: 128, modules, actions: new Map(chains) }
  return {
    config: {
      firewall: firewall.nft || firewall.ipset ? firewall : undefined,
      notices: uses('action_email', 'action_dailyReport') ? [{ mail: mailOf(pyruse) }] : undefined,
      inputs: [{ journal: {} }],
      checks: [{ workflow }],
    },
    notes: notes.list(),
  }
}

/** Returns a chain's steps without the steps and keys that Pyruse would ignore. */
function stepsOf(chain: string, steps: Pyruse['actions'][string], note: Note): WorkflowStep[] {
  const live = reachableSteps(steps as readonly (WorkflowStep & Meta)[])
  if (live.length < steps.length) note(['actions', chain, live.length], 'not carried over: the step before has "then"')
  return live.map((step, index) => {
    const only = (given: Meta, keys: readonly string[], ...path: Path): Meta => {
      noteUnsupportedKeys(given, keys, (at, message) => note(['actions', chain, index, ...path, ...at], message))
      return Object.fromEntries(Object.entries(given).filter(([key]) => keys.includes(key)))
    }
    const kind = kindOf(step)
    const args = kind && step.args ? only(step.args, Object.keys(kind.args.shape), 'args') : step.args
    return { ...only(step, STEP_KEYS), ...(args && { args }) }
  })
}

/** Finds the user's custom steps. Each Python step needs a JavaScript version next to the config file. */
function ownModules(
  file: ConfigFile,
  chains: readonly (readonly [string, readonly WorkflowStep[]])[],
  note: Note,
): Meta | undefined {
  const own = chains.flatMap(([chain, steps]) =>
    steps.flatMap((step, index) => {
      const key = step.filter === undefined ? 'action' : 'filter'
      const name = step[key]
      if (typeof name !== 'string' || kindOf(step)) return []
      const module = join(dirname(resolve(file.name)), `${name}.js`)
      return { name, module, path: ['actions', chain, index, key] }
    }),
  )
  const missing = own.filter(({ module }) => !existsSync(module))
  if (missing.length > 0) {
    throw file.refusal(
      missing.map(({ name, path }) => ({
        path,
        message: `Pyruse has no step "${name}". If it is your own, write it in JavaScript as ${name}.js beside this file`,
      })),
    )
  }
  for (const { path, module } of own) note(path, `now the module ${module}`)
  return own.length > 0 ? Object.fromEntries(own.map(({ name, module }) => [name, module])) : undefined
}

function mailOf({ email }: Pyruse): Meta {
  return {
    from: email?.from ?? 'pyruse',
    to: email?.to ?? ['hostmaster'],
    report_subject: email?.subject ?? 'Pyruse Report',
    sendmail: email?.sendmail ?? ['/usr/bin/sendmail', '-t'],
  }
}

function noteDifferences(pyruse: Pyruse, uses: (...names: string[]) => boolean, note: Note): void {
  const encoding = pyruse['8bit-message-encoding']
  if (encoding && !/^(iso-?8859-1|latin-?1|(windows|cp)-?1252)$/i.test(encoding))
    note(['8bit-message-encoding'], 'not carried over: what is not UTF-8 is read as Windows-1252')
  if (pyruse.storage !== undefined)
    note(['storage'], 'not carried over, nor the bans and the report that wait there; ours are kept in "state"')
  if (uses('action_nftBan', 'action_ipsetBan')) {
    note(
      ['actions'],
      'IPv6 addresses are counted and banned singly, as in Pyruse; once your sets take ranges, remove ipv6_prefix to go by /64',
    )
  }
}
