import type { GuardEvent } from '../../core/event.js'

/** The generic traps, which RFC 3418 and RFC 2863 define. */
export const GENERIC_TRAPS: ReadonlyMap<string, string> = new Map(
  ['coldStart', 'warmStart', 'linkDown', 'linkUp', 'authenticationFailure'].map((name, index) => [
    name,
    `1.3.6.1.6.3.1.1.5.${index + 1}`,
  ]),
)

/** Returns the numeric form of an OID or of a generic trap's name, or undefined if the text is neither. */
export function parseOid(text: string): string | undefined {
  const name = text.replace(/^[\w-]+::/, '').toLowerCase()
  const generic = [...GENERIC_TRAPS].find(([known]) => known.toLowerCase() === name)
  return generic?.[1] ?? /^\.?([0-2](?:\.(?:0|[1-9]\d*))+)$/.exec(text)?.[1]
}

/** Returns the OID that identifies a trap or an inform, or undefined for any other event. */
export function trapOidOf({ meta: { oid } }: GuardEvent): string | undefined {
  return typeof oid === 'string' && /^[0-2](\.\d+)+$/.test(oid) ? oid : undefined
}

/** Returns whether an OID is `root` or lies below it. */
export function isInSubtree(oid: string, root: string): boolean {
  return oid.startsWith(root) && (oid.length === root.length || oid[root.length] === '.')
}

export function describeTrap(oid: string): string {
  const [name] = [...GENERIC_TRAPS].find(([, known]) => known === oid) ?? []
  return `trap ${oid}${name ? ` (${name})` : ''}`
}
