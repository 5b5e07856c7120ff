import { fileURLToPath } from 'node:url'

/** Returns the path of a file in this package, whether the code runs from src/ or from dist/. */
export function packageFile(path: string): string {
  return fileURLToPath(import.meta.url.replace(/^(.*\/)(?:src|dist)\/.*/, `$1${path}`))
}
