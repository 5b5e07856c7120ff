import { join, resolve } from 'node:path'
import { decodeFile } from '../../../formats/encoding.js'
import { BlockFile } from '../../../importing/block-file.js'
import { causeOf } from '../../../lib/system-error.js'
import { DEFAULT_WEIGHTS } from '../options.js'
import { type ConfigFolder, readIfPresent } from './io/config-folder.js'
import { Scores } from './scores.js'

/** The files of Rspamd's layout that set weights. Each overrides those before it. */
const STOCK_FILES = ['actions.conf', 'scores.d/fuzzy_group.conf', 'groups.conf']
const LOCAL_FILES = [
  'fuzzy_group.conf',
  'rspamd.conf.local',
  'local.d/actions.conf',
  'local.d/metrics.conf',
  'local.d/groups.conf',
  'local.d/fuzzy_group.conf',
  'override.d/actions.conf',
  'override.d/metrics.conf',
  'override.d/fuzzy_group.conf',
  'override.d/groups.conf',
  'rspamd.conf.local.override',
  'rspamd.conf.override',
]

interface Source {
  readonly path: string
  readonly scores: Scores
  readonly isStock: boolean
}

/** Finds the weights of symbols: in the imported file, or else in the files that Rspamd keeps near it. */
export class Weights {
  readonly #file: BlockFile
  /** The imported file, and then the other files from the highest precedence to the lowest. */
  readonly #sources: Source[]

  constructor(file: BlockFile, own: Scores, folder: ConfigFolder) {
    this.#file = file
    const nearby = [...STOCK_FILES, ...LOCAL_FILES].flatMap(
      (name) => this.#read(join(folder.root, name), STOCK_FILES.includes(name)) ?? [],
    )
    this.#sources = [{ path: file.name, scores: own, isStock: false }, ...nearby.reverse()]
  }

  /** Returns the weight that some file gives the symbol. */
  find(symbol: string): number | undefined {
    return this.#sourcesOf(symbol)[0]?.scores.weights.get(symbol)
  }

  /** Returns the weight to write for a symbol. Unless the imported file sets it, a note says where it comes from. */
  choose(symbol: string): number {
    const [source, ...others] = this.#sourcesOf(symbol)
    const weight = source?.scores.weights.get(symbol)
    if (!source || weight === undefined) return this.#chooseAbsent(symbol)
    // If two local files disagree, Rspamd's choice also depends on the groups that they put the symbol in.
    const rival = others.find(({ isStock, scores }) => !isStock && scores.weights.get(symbol) !== weight)
    const doubt = rival ? `, not ${rival.scores.weights.get(symbol)} from ${rival.path}` : ''
    if (rival || source.path !== this.#file.name)
      this.#note(`${symbol} has the weight ${weight} from ${source.path}${doubt}`)
    return weight
  }

  /** Always gives a number, because our check would score a symbol without a weight as spam. */
  #chooseAbsent(symbol: string): number {
    const [unknownWeight] = this.#sources.flatMap(({ scores }) => scores.unknownWeight ?? [])
    const [weight, outcome] = Object.hasOwn(DEFAULT_WEIGHTS, symbol)
      ? [DEFAULT_WEIGHTS[symbol] ?? 0, `it gets our default of ${DEFAULT_WEIGHTS[symbol]}`]
      : unknownWeight === undefined
        ? [0, 'it scores 0, as in Rspamd']
        : [unknownWeight, `it gets the unknown_weight of ${unknownWeight}`]
    this.#note(
      `no weight was found for ${symbol}, so ${outcome}. Set it under "weights": positive for spam, negative for good mail`,
    )
    return weight
  }

  #sourcesOf(symbol: string): Source[] {
    return this.#sources.filter(({ scores }) => scores.weights.has(symbol))
  }

  #read(path: string, isStock: boolean): Source | undefined {
    if (resolve(path) === resolve(this.#file.name)) return undefined
    try {
      const bytes = readIfPresent(path)
      if (!bytes || !/^[ \t]*[^#\s]/m.test(decodeFile(bytes))) return undefined
      const file = new BlockFile(path, bytes, true)
      const scores = new Scores(file)
      scores.collect({ key: '', value: { entries: file.entries }, line: 1 })
      for (const note of file.notes) this.#file.notes.push(note)
      return { path, scores, isStock }
    } catch (error) {
      this.#note(`the weights in ${path} are left out, as it cannot be read: ${causeOf(error)}`)
      return undefined
    }
  }

  #note(message: string): void {
    this.#file.notes.push(`${this.#file.name}: ${message}`)
  }
}
