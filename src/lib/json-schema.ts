// Shorthands for the JSON Schemas in the OpenAPI description.

export const JSON_TYPES = {
  text: { type: 'string' },
  count: { type: 'integer' },
  number: { type: 'number' },
  yesOrNo: { type: 'boolean' },
} as const

export const schemaRef = (name: string): object => ({ $ref: `#/components/schemas/${name}` })
export const listOf = (items: object): object => ({ type: 'array', items })
export const objectOf = (required: object, optional: object = {}): object => ({
  type: 'object',
  required: Object.keys(required),
  properties: { ...required, ...optional },
})
export const objectWithKeys = (...required: string[]): object => ({ type: 'object', required })
