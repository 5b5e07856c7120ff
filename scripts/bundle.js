// Node takes about a millisecond to load each module, so the sources are bundled into a few chunks. Dependencies stay
// external.
import { copyFileSync } from 'node:fs'
import { build } from 'rolldown'

/** The modules that `--help` needs. None of them imports a module that is slow to load, such as node:net. */
const START =
  /src[\\/](lib[\\/](default-api|lazy|package-file|printable|problem|spelling|system-error|text|units|version)|formats[\\/](log.format|time.(zone|orders))|presets.[\w-]+|cli.flags|terminal.(commander|flag-values|terminal))\.ts/
/** The modules that nearly every command needs and that import no dependency. */
const COMMON =
  /src[\\/](core[\\/](?!replication)|lib[\\/](?!pattern)|explain.(wording|notices)|counting.intervals|config.check-entry|formats[\\/](encoding|priority|time.(date-order|timestamp-formats)|syslog.header))/

/**
 * Rewrites imports of Node's built-in modules as `process.getBuiltinModule` calls. An import would eagerly load all the
 * lazy parts of the module, which slows every start.
 */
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
        // A group also takes the modules that it imports, so each of these names only its entry points.
        { name: 'antispam', test: /checks.antispam.antispam\.ts/ },
        { name: 'schemas', test: /options.(io-schemas|key-order|kind)\.ts/ },
      ],
    },
  },
})

await build({
  input: 'web/page.tsx',
  platform: 'browser',
  tsconfig: 'web/tsconfig.json',
  // The dashboard shares text helpers with the daemon, and their modules also contain functions that need Node.
  external: /^node:/,
  treeshake: { moduleSideEffects: false },
  output: {
    file: 'dist/web/page.js',
    minify: true,
    postBanner: '/*! With Preact, (c) Jason Miller, under the MIT licence. */',
  },
})
for (const name of ['index.html', 'page.css', 'icon.svg']) copyFileSync(`web/${name}`, `dist/web/${name}`)
