import { decodeFile } from '../../../formats/encoding.js'
import { type BlockFile, type Entry, entriesOf } from '../../../importing/block-file.js'
import { parseNetwork } from '../../../lib/address.js'
import { causeOf } from '../../../lib/system-error.js'
import { pluralize } from '../../../lib/text.js'
import { HASH_TEXT } from '../hash.js'
import { itemsOf, split, wordsOf } from './entries.js'
import { type ConfigFolder, readIfPresent } from './io/config-folder.js'

interface ItemType {
  readonly noun: string
  /** Returns our spellings of a word, or undefined if the word is not an item of this type. */
  parse(word: string): string[] | undefined
}

const ADDRESS: ItemType = {
  noun: 'an IP address or a network',
  parse(word) {
    if (word === 'localhost') return ['127.0.0.1', '::1']
    const bare = word.replace(/^\[(.*)\]/, '$1')
    return parseNetwork(bare) && [bare]
  },
}
const HASH: ItemType = {
  noun: 'a hash of 10 to 128 hexadecimal digits',
  parse: (word) => (HASH_TEXT.test(word) ? [word.toLowerCase()] : undefined),
}

/** The options that Rspamd can fill from a map, which is a file or a URL with one item on each line. */
export const LIST_OPTIONS: ReadonlyMap<string, ItemType> = new Map([
  ['whitelist', ADDRESS],
  ['allow_update', ADDRESS],
  ['secure_ip', ADDRESS],
  ['skip_hashes', HASH],
])

const MAP_FLAGS = /^(?:(?:sign|fallback|key=\w+)\+)+/i
const URL_SCHEME = /^\w+:\/\//
const MAX_LINES_NAMED = 5

/** Reads list options, and replaces each map in them with the items that the map holds now. */
export class ListReader {
  readonly #file: BlockFile
  readonly #folder: ConfigFolder

  constructor(file: BlockFile, folder: ConfigFolder) {
    this.#file = file
    this.#folder = folder
  }

  read(entry: Entry, type: ItemType): string[] {
    const words = this.#wordsAndMaps(entry)
    const maps = words.filter((word) => !type.parse(word) && this.#isMap(word))
    const inline = words.flatMap((word) => {
      const items = type.parse(word)
      if (!items && !maps.includes(word)) this.#file.note(entry, `"${word}" is left out, as it is not ${type.noun}`)
      return items ?? []
    })
    const readMaps = (fallback: boolean): string[][] =>
      maps
        .filter((map) => /fallback/i.test(MAP_FLAGS.exec(map)?.[0] ?? '') === fallback)
        .map((map) => this.#readMap(entry, map.replace(MAP_FLAGS, '').replace(/^file:\/\//i, ''), type))
        .filter((items) => items !== undefined)
    // Rspamd reads a fallback map only if it cannot read the others.
    const primary = readMaps(false)
    return [...inline, ...(primary.length > 0 ? primary : readMaps(true)).flat()]
  }

  #wordsAndMaps(entry: Entry): string[] {
    return itemsOf(entry).flatMap((item) => {
      // The path of a map may contain spaces.
      if (typeof item.value === 'string') return isLocation(item.value) ? item.value : wordsOf(item)
      const [sources] = split(entriesOf(item), 'url', 'urls', 'upstreams', 'data')
      if (sources.length === 0) this.#file.note(entry, 'a block without "url" is left out')
      return sources.flatMap((source) => this.#wordsAndMaps(source))
    })
  }

  /** A relative path must be told apart from a host name and from a mistyped network. */
  #isMap(word: string): boolean {
    return isLocation(word) || /\/\D|\.(map|inc|list|txt)$/.test(word) || this.#folder.find(word) !== undefined
  }

  #readMap(entry: Entry, location: string, type: ItemType): string[] | undefined {
    const leaveOut = (why: string, remedy: string): undefined => {
      this.#file.note(entry, `the entries of ${location} are left out, as ${why}. ${remedy}, and import again`)
    }
    if (URL_SCHEME.test(location))
      return leaveOut('a URL is never fetched', "Download the map, put the file's path in place of the URL")
    const path = this.#folder.find(location)
    let bytes: Buffer | undefined
    try {
      bytes = path === undefined ? undefined : readIfPresent(path)
    } catch (error) {
      const name = path === location ? 'it' : path
      return leaveOut(`${name} cannot be read: ${causeOf(error)}`, 'Add them by hand, or correct that')
    }
    if (!bytes) return leaveOut('the file does not exist here', `Copy it into the folder of ${this.#file.name}`)
    const { items, badLines } = parseMap(decodeFile(bytes), type)
    const count = pluralize(items.length, 'entry', 'entries')
    this.#file.note(entry, `copied ${count} from ${path}; later changes to that file have no effect`)
    if (badLines.length > 0) this.#file.note(entry, `${path}: ${describeBadLines(badLines, type)}`)
    return items
  }
}

function isLocation(text: string): boolean {
  return /^[/$]/.test(text) || MAP_FLAGS.test(text) || URL_SCHEME.test(text)
}

/** A line holds an item, which may be quoted. A value or a comment may follow the item, and both are ignored. */
function parseMap(text: string, type: ItemType): { items: string[]; badLines: number[] } {
  const badLines: number[] = []
  const items = text.split('\n').flatMap((line, index) => {
    const [word = ''] = /^[^\s#]*/.exec(line.trim()) ?? []
    const parsed = (word.replace(/^"(.*)"$/, '$1').match(/[^,;]+/g) ?? []).map(type.parse)
    if (parsed.includes(undefined)) badLines.push(index + 1)
    return parsed.flatMap((each) => each ?? [])
  })
  return { items, badLines }
}

function describeBadLines(lines: readonly number[], { noun }: ItemType): string {
  if (lines.length === 1) return `line ${lines[0]} is left out, as it is not ${noun}`
  const more = lines.length > MAX_LINES_NAMED ? ` and ${lines.length - MAX_LINES_NAMED} more` : ''
  return `lines ${lines.slice(0, MAX_LINES_NAMED).join(', ')}${more} are left out, as each must be ${noun}`
}
