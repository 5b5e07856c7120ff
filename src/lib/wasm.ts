import { readFileSync } from 'node:fs'
import { packageFile } from './package-file.js'

// Node provides WebAssembly, but only the browser's types declare it.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object
  Instance: new (module: object) => { readonly exports: unknown }
}

/** Instantiates a module that was built from wasm/, and returns its exports. */
export function loadWasm<Exports>(name: string): Exports {
  const code = readFileSync(packageFile(`dist/${name}.wasm`))
  return new WebAssembly.Instance(new WebAssembly.Module(code)).exports as Exports
}
