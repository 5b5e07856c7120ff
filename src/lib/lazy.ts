import { createRequire } from 'node:module'

/** A package that is loaded at its first use, so that the many runs which never use it start sooner. */
export function lazyPackage<Exports>(name: string): () => Exports {
  let loaded: Exports | undefined
  return () => {
    loaded ??= createRequire(import.meta.url)(name) as Exports
    return loaded
  }
}
