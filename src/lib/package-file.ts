import { fileURLToPath } from 'node:url'

/** The path of one of the package's own files, whether this code runs from src/ or from dist/. */
export function packageFile(path: string): string {
  return fileURLToPath(import.meta.url.replace(/^(.*\/)(?:src|dist)\/.*/, `$1${path}`))
}
