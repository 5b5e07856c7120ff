import { jsonSchema } from '../config/schema.js'
import { write } from '../terminal/terminal.js'

export async function printSchema(): Promise<void> {
  await write(`${JSON.stringify(jsonSchema(), null, 2)}\n`)
}
