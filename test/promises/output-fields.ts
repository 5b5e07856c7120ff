/** Objects whose keys come from a user's config or traffic, and so are no promise. */
const FREE_KEYS = /(^|\.)(meta|fields|exceptions|filters|filter_details|history|symbols|fuzzy_hashes|actions)$/
/** Of those, the objects whose values come from the user too. */
const FREE_VALUES = /(^|\.)(meta|fields)$/

const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value)

/** A line for each field of a JSON value, such as `field GET /v1/bans bans[].source string`. */
export function fieldsOf(where, value, path = '') {
  const type = typeOf(value)
  const own = path === '' || path.endsWith('[]') ? [] : [`field ${where} ${path} ${type}`]
  // A notice has the same fields wherever it is found, and they depend on its type.
  if (type === 'object' && where !== `notice:${value.type}` && 'type' in value && 'check' in value)
    return noticeFields(value)
  if (type === 'array') return [...own, ...value.flatMap((item) => fieldsOf(where, item, `${path}[]`))]
  if (type !== 'object' || FREE_VALUES.test(path)) return own
  const members = Object.entries(value).flatMap(([key, member]) =>
    fieldsOf(where, member, path === '' ? key : `${path}.${FREE_KEYS.test(path) ? '*' : key}`),
  )
  return [...own, ...members]
}

export const noticeFields = (notice) => fieldsOf(`notice:${notice.type}`, notice)

/** A line for each metric in Prometheus's text format, with its type and the names of its labels. */
export function metricsIn(text) {
  const types = new Map(Array.from(text.matchAll(/^# TYPE (\w+) (\w+)$/gm), ([, name, type]) => [name, type]))
  return Array.from(text.matchAll(/^(\w+)(?:\{(.*)\})? \S+$/gm), ([, name, labels = '']) => {
    const names = Array.from(labels.matchAll(/(\w+)="(?:[^"\\]|\\.)*"/g), ([, label]) => label)
    return `metric ${name}{${names.sort()}} ${types.get(name)}`
  })
}

/** A line for each field that the OpenAPI description declares. */
export function declaredFields(schemas) {
  const under = (schema, path) => [
    ...Object.entries(schema.properties ?? {}).flatMap(([key, each]) => [
      `openapi ${path}.${key}`,
      ...under(each, `${path}.${key}`),
    ]),
    ...(schema.items ? under(schema.items, `${path}[]`) : []),
  ]
  return Object.entries(schemas).flatMap(([name, schema]) => under(schema, name))
}
