/** The subset of JSON Schema that the config's schema uses. */
export interface Schema {
  readonly $ref?: string
  readonly type?: string | readonly string[]
  readonly description?: string
  readonly default?: unknown
  readonly deprecated?: boolean
  readonly enum?: readonly string[]
  readonly anyOf?: readonly Schema[]
  readonly allOf?: readonly Schema[]
  readonly items?: Schema
  readonly required?: readonly string[]
  readonly properties?: Readonly<Record<string, Schema>>
  readonly additionalProperties?: Schema | boolean
  readonly definitions?: Readonly<Record<string, Schema>>
}

const TYPE_WORDS: Readonly<Record<string, string>> = {
  string: 'text',
  integer: 'whole number',
  boolean: 'true or false',
  object: 'map',
}

/** Returns the text of docs/config-reference.md, generated from the JSON Schema. */
export function configReference(schema: Schema): string {
  const sections = [
    tables('Top level', schema, ''),
    ...Object.entries(schema.definitions ?? {}).map(([name, each]) => tables(name, each, `${name}.`)),
  ]
  const lead = 'Every key of a [config](config.md). `npm run generate` writes this page from the schema.'
  return `# Config reference\n\n${lead}\n\n${sections.flat().join('\n\n')}\n`
}

/** Returns the table of a map's keys, followed by the tables of the maps nested in it. */
function tables(title: string, schema: Schema, prefix: string): string[] {
  const keys = Object.entries(schema.properties ?? {}).filter(([, each]) => !each.deprecated)
  const rows = keys.map(([key, each]) => {
    const fallback = schema.required?.includes(key) ? 'required' : defaultOf(each)
    return `| \`${key}\` | ${typeOf(each)} | ${fallback} | ${each.description ?? ''} |`
  })
  const inner = keys.flatMap(([key, each]) => {
    const [map, name] = each.items ? [each.items, `${prefix}${key}[]`] : [each, `${prefix}${key}`]
    return map.properties ? tables(name, map, `${name}.`) : []
  })
  if (rows.length === 0) return [`## ${title}\n\n${schema.description}`]
  return [[`## ${title}\n`, '| Key | Value | Default | Meaning |', '|---|---|---|---|', ...rows].join('\n'), ...inner]
}

function defaultOf({ default: value }: Schema): string {
  return value === undefined || typeof value === 'object' ? '' : `\`${String(value)}\``
}

function typeOf({ $ref, allOf, anyOf, enum: words, type = 'anything', items, additionalProperties }: Schema): string {
  if (typeof additionalProperties === 'object') return `map of ${typeOf(additionalProperties)}`
  const name = $ref?.split('/').at(-1)
  if (name) return `[${name}](#${name})`
  if (words) return words.map((word) => `\`${word}\``).join(', ')
  if (anyOf?.[0]?.items && anyOf[1]?.type !== 'null') return `${typeOf(anyOf[0].items)}, or a list`
  const choices = anyOf ?? allOf ?? (typeof type === 'string' ? undefined : type.map((each) => ({ type: each })))
  if (choices)
    return choices
      .filter((each) => each.type !== 'null')
      .map(typeOf)
      .join(' or ')
  return items ? `list of ${typeOf(items)}` : (TYPE_WORDS[String(type)] ?? String(type))
}
