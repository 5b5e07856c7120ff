import { readFile } from 'node:fs/promises'
import type { FastifyInstance } from 'fastify'
import { packageFile } from '../../lib/package-file.js'

/** The dashboard's static files. They contain no data, so they are served without a token. */
export const PAGE_FILES = new Map([
  ['/', ['index.html', 'text/html']],
  ['/page.js', ['page.js', 'text/javascript']],
  ['/page.css', ['page.css', 'text/css']],
  ['/icon.svg', ['icon.svg', 'image/svg+xml']],
] as const) as ReadonlyMap<string, readonly [file: string, type: string]>

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((name) => `${name} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ')

export function servePage(app: FastifyInstance): void {
  for (const [path, [file, type]] of PAGE_FILES) {
    app.get(path, async (_, reply) =>
      reply
        .type(`${type}; charset=utf-8`)
        .headers({ 'content-security-policy': POLICY, 'referrer-policy': 'no-referrer' })
        .send(await readFile(packageFile(`dist/web/${file}`))),
    )
  }
}
