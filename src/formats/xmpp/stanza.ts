import { lazyPackage } from '../../lib/lazy.js'
import { messageOf } from '../../lib/text.js'

/** In characters. XMPP servers accept 256 or 512 KiB by default. */
const MAX_STANZA_LENGTH = 1024 * 1024
const MAX_STANZA_DEPTH = 100

export interface XmlElement {
  /** The element's name without its prefix. */
  readonly name: string
  /** Empty for the stream's default namespace, such as `jabber:client`. */
  readonly namespace: string
  readonly attributes: Readonly<Record<string, string | undefined>>
  readonly children: readonly XmlElement[]
  /** The element's own text, excluding that of its children. */
  readonly text: string
}

interface OpenElement extends XmlElement {
  children: XmlElement[]
  text: string
}

const saxes = lazyPackage<typeof import('saxes')>('saxes')
const STANZA_NAMES = ['message', 'presence', 'iq']
const STREAM_NAMESPACE = /^jabber:(client|server|component:accept)$/

export function childOf(parent: XmlElement, name: string, namespace?: string): XmlElement | undefined {
  return parent.children.find((child) => child.name === name && (namespace ?? child.namespace) === child.namespace)
}

/** Returns the text of a message's first `body`. The body of a nested, forwarded message does not count. */
export function bodyOf(stanza: XmlElement): string | undefined {
  return stanza.name === 'message' ? childOf(stanza, 'body', '')?.text : undefined
}

let last: { readonly xml: string; readonly result: XmlElement | string } | undefined
let reader: Reader | undefined

/**
 * Returns the stanza, or a string that says why it is invalid. The last result is cached, because the input and each
 * check parse the same text in turn.
 */
export function readStanza(xml: string): XmlElement | string {
  if (xml.length > MAX_STANZA_LENGTH) return `it is longer than ${MAX_STANZA_LENGTH} characters`
  if (last?.xml !== xml) last = { xml, result: parse(xml) }
  return last.result
}

/** Returns undefined if the text is not a stanza. Checks that accept any kind of text use this. */
export function stanzaIn(text: string): XmlElement | undefined {
  const stanza = /^\s*<(\w+:)?(message|presence|iq)\b/.test(text) ? readStanza(text) : ''
  return typeof stanza === 'string' ? undefined : stanza
}

function parse(xml: string): XmlElement | string {
  try {
    reader ??= new Reader()
    const root = reader.read(xml)
    return STANZA_NAMES.includes(root.name) ? root : 'it is no message, presence or iq'
  } catch (error) {
    // The parser stopped mid-document and cannot be reused.
    reader = undefined
    return `it is not valid XML: ${messageOf(error).slice(0, 200)}`
  }
}

class Reader {
  // Namespaces are resolved here instead of by the parser, because a stanza lacks the prefixes its stream declared.
  readonly #parser = new (saxes().SaxesParser)()
  readonly #open: OpenElement[] = []
  #root: XmlElement | undefined

  constructor() {
    const addText = (text: string): void => {
      const element = this.#open.at(-1)
      if (element) element.text += text
    }
    this.#parser.on('text', addText)
    this.#parser.on('cdata', addText)
    this.#parser.on('opentag', ({ name, attributes }) => this.#enter(name, attributes))
    this.#parser.on('closetag', () => {
      this.#root = this.#open.pop()
    })
    this.#parser.on('doctype', () => {
      throw new RangeError('XMPP allows no DTD, and no entities of its own')
    })
  }

  read(xml: string): XmlElement {
    this.#parser.write(xml).close()
    return this.#root as XmlElement
  }

  #enter(fullName: string, attributes: Record<string, string>): void {
    const open = this.#open
    if (open.length === MAX_STANZA_DEPTH) throw new RangeError(`it is nested more than ${MAX_STANZA_DEPTH} deep`)
    const colon = fullName.indexOf(':')
    const key = colon < 0 ? 'xmlns' : `xmlns:${fullName.slice(0, colon)}`
    const declared = attributes[key] ?? open.findLast((outer) => key in outer.attributes)?.attributes[key] ?? ''
    const namespace = STREAM_NAMESPACE.test(declared) ? '' : declared
    const element = { name: fullName.slice(colon + 1), namespace, attributes, children: [], text: '' }
    open.at(-1)?.children.push(element)
    open.push(element)
  }
}
