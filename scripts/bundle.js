// Node takes about a millisecond to load each module, so ours are joined into a few. Dependencies stay outside.
import { copyFileSync } from 'node:fs'
import { build } from 'rolldown'

/** What `--help` needs. It has no module that is slow to load, such as node:net. */
const START =
  /src[\\/](lib[\\/](default-api|lazy|package-file|printable|problem|spelling|system-error|text|units|version)|formats[\\/](log.format|time.(zone|orders))|presets.[\w-]+|cli.flags|terminal.(commander|flag-values|terminal))\.ts/
/** What nearly every command needs, and what imports no dependency. */
const COMMON =
  /src[\\/](core[\\/](?!replication)|lib[\\/](?!pattern)|explain.(wording|notices)|counting.intervals|formats[\\/](encoding|priority|time.(date-order|spellings)|syslog.header))/

/** Importing one of Node's modules loads all that it would otherwise load at first use. Each start would pay for that. */
const lazyBuiltins = {
  name: 'lazy-builtins',
  /** @param {string} code */
  renderChunk: (code) =>
    code.replace(
      /^import (\{.*\}) from ("node:.*");$/gm,
      (_, names, id) => `const ${names.replaceAll(' as ', ': ')} = process.getBuiltinModule(${id});`,
    ),
}

await build({
  input: {
    index: 'src/index.ts',
    'cli/main': 'src/cli/main.ts',
    'state/probe': 'src/state/probe.ts',
    'checks/fuzzy/hash-thread': 'src/checks/fuzzy/io/hash-thread.ts',
  },
  platform: 'node',
  plugins: [lazyBuiltins],
  external: (id, importer) => importer !== undefined && /^[\w@]/.test(id) && !/^\w:[\\/]/.test(id),
  transform: { target: 'node20.19' },
  output: {
    dir: 'dist',
    chunkFileNames: 'chunks/[name].js',
    codeSplitting: {
      groups: [
        // Chunks of their own, so that the version of Node is checked before any other chunk runs.
        { name: 'node-version', test: /lib.node-version/ },
        { name: 'require-node', test: /library.require-node/ },
        { name: 'start', test: START },
        { name: 'common', test: COMMON },
      ],
    },
  },
})

await build({
  input: 'web/page.tsx',
  platform: 'browser',
  tsconfig: 'web/tsconfig.json',
  // The page shares our wording, whose modules also have functions that need Node.
  external: /^node:/,
  treeshake: { moduleSideEffects: false },
  output: {
    file: 'dist/web/page.js',
    minify: true,
    postBanner: '/*! With Preact, (c) Jason Miller, under the MIT licence. */',
  },
})
for (const name of ['index.html', 'page.css', 'icon.svg']) copyFileSync(`web/${name}`, `dist/web/${name}`)
