// Node takes about a millisecond to load each module, so ours are joined into a few. Dependencies stay outside.
import { build } from 'rolldown'

/** What nearly every command needs, and what imports no dependency. */
const COMMON =
  /src[\\/](core[\\/](?!options|io-options|condition|create-guard|check-kind|pattern)|formats[\\/](encoding|priority|log.format|time.(zone|date-order|spellings)|syslog.header)|checks.presets.names)/

await build({
  input: {
    index: 'src/index.ts',
    'cli/main': 'src/cli/main.ts',
    'state/probe': 'src/state/probe.ts',
    'fuzzy-io/hash-thread': 'src/fuzzy-io/hash-thread.ts',
  },
  platform: 'node',
  external: (id, importer) => importer !== undefined && /^[\w@]/.test(id) && !/^\w:[\\/]/.test(id),
  transform: { target: 'node20.19' },
  output: {
    dir: 'dist',
    chunkFileNames: 'chunks/[name].js',
    codeSplitting: { groups: [{ name: 'common', test: COMMON }] },
  },
})
