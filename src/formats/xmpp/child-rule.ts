import type { XmlElement } from './stanza.js'

export type ElementTest = (element: XmlElement) => boolean

const STEP = /\/([\w.-]+|\*)(?:\[([^\]]*)\])?/y

/**
 * Parses a rule in Tigase's notation, such as `/message/encrypted[urn:xmpp:omemo:2]` or `/message[type=chat]/*`. Throws
 * if the rule is invalid.
 */
export function parseChildRule(rule: string): ElementTest {
  const steps: ElementTest[] = []
  STEP.lastIndex = 0
  do {
    const [, name, conditions] = STEP.exec(rule) ?? []
    if (!name) throw new RangeError(`"${rule}" is not a rule such as /message/encrypted[urn:xmpp:omemo:2]`)
    steps.push(stepOf(name, conditions ? conditions.split(',') : []))
  } while (STEP.lastIndex < rule.length)
  return steps.reduceRight((inner, step) => (element) => step(element) && element.children.some(inner))
}

function stepOf(name: string, conditions: readonly string[]): ElementTest {
  const tests = conditions.map((condition): ElementTest => {
    const [, key = 'xmlns', value] = /^(?:([\w:-]+)=)?['"]?(.*?)['"]?$/s.exec(condition.trim()) ?? []
    return (element) => (key === 'xmlns' ? element.namespace : element.attributes[key]) === value
  })
  return (element) => (name === '*' || element.name === name) && tests.every((test) => test(element))
}
