import { createRequire } from 'node:module'

/** Returns a function that loads a package on first use, so that runs which never need it start faster. */
export function lazyPackage<Exports>(name: string): () => Exports {
  let loaded: Exports | undefined
  return () => {
    loaded ??= createRequire(import.meta.url)(name) as Exports
    return loaded
  }
}
