import { messageOf } from '../lib/text.js'

const GZIP = '1f8b'
const UNSUPPORTED_FORMATS: readonly (readonly [magic: RegExp, name: string, tool: string])[] = [
  [/^28b52ffd/, 'zstd', 'zstdcat'],
  [/^fd377a585a00/, 'xz', 'xzcat'],
  [/^425a683.314159/, 'bzip2', 'bzcat'],
  [/^504b0304/, 'zip', 'unzip -p'],
  [/^4c504b5348485248/, "the journal's own format", 'journalctl -o json --file'],
]

/** Deflate's ratio is at most about 1,000 to 1, so this many bytes decompress to 8 MiB at worst. */
const COMPRESSED_CHUNK_BYTES = 8192

/** Decompresses the stream if it starts with the gzip magic bytes, and otherwise passes it through. */
export async function* decompressed(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let gunzip: Gunzip | undefined
  let first = true
  for await (const chunk of chunks) {
    if (first) gunzip = await decompressorFor(chunk.toString('hex', 0, 8))
    first = false
    if (!gunzip) yield chunk
    else
      for (let at = 0; at < chunk.length; at += COMPRESSED_CHUNK_BYTES)
        yield* gunzip(chunk.subarray(at, at + COMPRESSED_CHUNK_BYTES))
  }
  if (gunzip) yield* gunzip(undefined)
}

/** Takes the next compressed bytes, or undefined at the end of the input. */
type Gunzip = (compressed: Buffer | undefined) => AsyncGenerator<Buffer>

async function decompressorFor(magic: string): Promise<Gunzip | undefined> {
  const [, name, tool] = UNSUPPORTED_FORMATS.find(([pattern]) => pattern.test(magic)) ?? []
  if (name)
    throw new Error(`it is in ${name}, and only gzip is unpacked here; pipe it in with: ${tool} FILE | breakwater … -`)
  if (!magic.startsWith(GZIP)) return undefined

  // A stream pipeline would discard its decompressed data on an error, but a truncated file is still worth reading.
  const stream = (await import('node:zlib')).createGunzip({ chunkSize: 65_536 })
  const output: Buffer[] = []
  let failure: unknown
  let wake: () => void = () => undefined
  stream.on('data', (chunk: Buffer) => output.push(chunk))
  stream.on('close', () => wake())
  stream.on('error', (error) => {
    failure = error
  })
  return async function* (compressed) {
    await new Promise<void>((resolve) => {
      wake = resolve
      if (stream.destroyed) resolve()
      else if (compressed) stream.write(compressed, (error) => error || resolve())
      else stream.end()
    })
    yield* output.splice(0)
    if (failure) throw new Error(`the gzip data is cut short or damaged (${messageOf(failure)})`)
  }
}
