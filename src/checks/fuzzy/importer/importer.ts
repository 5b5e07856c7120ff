import * as z from 'zod'
import type { Meta } from '../../../core/event.js'
import { BlockFile, type Entry, entriesOf } from '../../../importing/block-file.js'
import type { Imported } from '../../../importing/importer.js'
import { ConfigError } from '../../../lib/problem.js'
import { numeric } from '../../../options/schemas.js'
import { fuzzySchema, type ParsedRule, ruleSchema } from '../options.js'
import { itemsOf, namedBlocks, split } from './entries.js'
import { ConfigFolder } from './io/config-folder.js'
import { joinLists, OptionReader, type Options } from './option-reader.js'
import { Scores } from './scores.js'
import { convertServers, PLACEHOLDER_SERVER, SERVER_KEYS } from './servers.js'
import { Weights } from './weights.js'
import { Workers } from './workers.js'

const CHECK_KEYS = ['symbol', 'min_length', 'min_bytes', 'whitelist', 'timeout', 'retransmits']
const RULE_KEYS = Object.keys(ruleSchema.shape).filter((key) => key !== 'dots_join_words')
const SCORE_SECTIONS = ['metric', 'group', 'symbols', 'symbol', 'actions']

/** The symbol for a match with an unmapped flag, if the config names none. */
const DEFAULT_SYMBOL = { ours: 'FUZZY_UNKNOWN', rspamd: 'R_FUZZY_HASH' }

const number = numeric(z.number())

/**
 * Converts a whole rspamd.conf, the output of `rspamadm configdump`, or a file with just the module's options. `name` is
 * the file's path: maps and symbol weights are read from the files near it.
 */
export function importRspamd(name: string, bytes: Buffer): Imported {
  const file = new BlockFile(name, bytes, true)
  const conversion = new Conversion(file)
  const comment = `Replace ${PLACEHOLDER_SERVER} with your fuzzy servers. Until then, its rule matches no mail.`
  return { config: conversion.config(), notes: file.notes, ...(conversion.hasPlaceholder && { comment }) }
}

class Conversion {
  hasPlaceholder = false
  readonly #file: BlockFile
  readonly #folder: ConfigFolder
  readonly #options: OptionReader
  readonly #scores: Scores
  readonly #workers: Workers
  readonly #check: Options = {}
  /** Each rule as we write it, and with our defaults filled in. */
  readonly #rules: { written: Options; parsed: ParsedRule }[] = []

  constructor(file: BlockFile) {
    this.#file = file
    this.#folder = new ConfigFolder(file.name)
    this.#options = new OptionReader(file, this.#folder)
    this.#scores = new Scores(file)
    this.#workers = new Workers(file, this.#options)
    const has = (key: string): boolean => file.entries.some((entry) => entry.key === key)
    if (has('rule') && !has('fuzzy_check')) this.#module(file.entries)
    else for (const entry of file.entries) this.#section(entry)
  }

  config(): Meta {
    const { name, notes } = this.#file
    const { storage, inputs } = this.#workers
    const hasRules = this.#rules.length > 0
    if (!hasRules && !storage && this.#scores.weights.size === 0)
      throw new ConfigError(`${name}: it has no rule of fuzzy_check and no fuzzy worker`)
    if (!hasRules && storage) return { fuzzy_storage: storage }
    const scoring = hasRules ? this.#weighSymbols() : { weights: Object.fromEntries(this.#scores.weights) }
    const actions = this.#options.read(this.#scores.actions, { reject: number, add_header: number, greylist: number })
    const hasActions = Object.keys(actions).length > 0
    if (hasRules && !hasActions)
      notes.push(`${name}: it sets no actions, so ours apply: a score of 6 rejects, and 3 adds a header`)
    if (hasRules && !storage && this.#rules.every(({ parsed }) => parsed.servers))
      notes.push(`${name}: every rule asks other servers; to learn or import hashes here, add a rule without "servers"`)
    const { skip_hashes, ...check } = this.#check
    const rules = this.#rules.map(({ written }) => ({
      ...written,
      skip_hashes: joinLists(written.skip_hashes, skip_hashes),
    }))
    const fuzzy = {
      ...check,
      ...scoring,
      actions: hasActions ? { reject: null, add_header: null, ...actions } : undefined,
      rules: hasRules ? rules : undefined,
    }
    return { fuzzy_storage: storage, inputs: inputs.length > 0 ? inputs : [{ rspamd: {} }], checks: [{ fuzzy }] }
  }

  #section(entry: Entry): void {
    if (entry.key === 'fuzzy_check') this.#module(entriesOf(entry))
    else if (entry.key === 'worker') this.#workers.add(entry)
    else if (SCORE_SECTIONS.includes(entry.key)) this.#scores.collect(entry)
    else this.#options.leaveOut(entry)
  }

  #module(entries: readonly Entry[]): void {
    const [rules, others] = split(entries, 'rule')
    const shape = { ...fuzzySchema.shape, skip_hashes: ruleSchema.shape.skip_hashes }
    Object.assign(this.#check, this.#options.read(others, shape, [...CHECK_KEYS, 'skip_hashes']))
    for (const entry of split(others, 'min_length', 'min_bytes', 'skip_hashes')[0])
      this.#file.note(entry, 'now applies to every rule; Rspamd ignores it outside a rule')
    for (const entry of rules.flatMap(namedBlocks)) this.#rule(entry)
  }

  #rule(entry: Entry): void {
    const [maps, rest] = split(entriesOf(entry), 'fuzzy_map')
    const [serverEntries, others] = split(rest, ...SERVER_KEYS)
    const symbols = maps.flatMap(flagBlocks).map((block) => this.#flag(block))
    const options = this.#options.read(others.map(modeAsReadOnly), ruleSchema.shape, RULE_KEYS)
    const remote = convertServers(this.#file, serverEntries, options.read_only === true)
    if (remote.servers?.includes(PLACEHOLDER_SERVER)) this.hasPlaceholder = true
    if (symbols.length === 0)
      this.#file.note(entry, 'has no fuzzy_map, so the flags 1, 2 and 3 get our default symbols')
    if (!remote.servers) this.#file.note(entry, 'has no servers, so it uses the embedded storage')
    const written = {
      name: entry.name,
      // Default to Rspamd's algorithm instead of ours, so that the hashes that Rspamd has learned still match.
      algorithm: 'siphash',
      servers: remote.servers,
      ...options,
      ...remote,
      fuzzy_map: symbols.length > 0 ? Object.fromEntries(symbols) : undefined,
    }
    this.#rules.push({ written, parsed: this.#file.read(entry, ruleSchema, written) })
  }

  #flag(block: Entry): [symbol: string, Options] {
    const shape = { symbol: z.string(), flag: numeric(z.int()), max_score: number }
    const { symbol = block.name ?? block.key, ...options } = this.#options.read(entriesOf(block), shape)
    if (options.flag === undefined) throw this.#file.refusal(block, 'has no flag')
    return [String(symbol), options]
  }

  /** Returns the check's `symbol`, and a weight for every symbol that a rule can report. */
  #weighSymbols(): Options {
    const known = new Weights(this.#file, this.#scores, this.#folder)
    const rules = this.#rules.map(({ parsed }) => parsed)
    // Our default symbol may stand in for Rspamd's only if that changes no score.
    const needsRspamdSymbol =
      rules.some((rule) => !rule.symbol && !rule.skip_unknown) &&
      known.find(DEFAULT_SYMBOL.ours) !== known.find(DEFAULT_SYMBOL.rspamd)
    const symbol = this.#check.symbol ?? (needsRspamdSymbol ? DEFAULT_SYMBOL.rspamd : undefined)
    const symbols = rules.flatMap((rule) => {
      const unmapped = String(rule.symbol ?? symbol ?? DEFAULT_SYMBOL.ours)
      const isNeeded = !rule.skip_unknown || known.find(unmapped) !== undefined
      return [...Object.keys(rule.fuzzy_map), ...(isNeeded ? [unmapped] : [])]
    })
    return { symbol, weights: Object.fromEntries([...new Set(symbols)].map((each) => [each, known.choose(each)])) }
  }
}

/** A `fuzzy_map` is a block with a block for each symbol, or a list of blocks that name their symbols. */
function flagBlocks(map: Entry): readonly Entry[] {
  return Array.isArray(map.value) ? itemsOf(map) : entriesOf(map)
}

/** `mode` is the newer spelling of `read_only`. Its third value, `write_only`, has no equivalent here. */
function modeAsReadOnly(entry: Entry): Entry {
  const mode = entry.key === 'mode' && String(entry.value).toLowerCase()
  if (mode !== 'read_only' && mode !== 'read_write') return entry
  return { ...entry, key: 'read_only', value: String(mode === 'read_only') }
}
