import type { CheckKind, ModuleLoader } from '../checks/kind.js'
import type { Service } from '../checks/service.js'
import { servicesFrom } from '../checks/service.js'
import { withTraits } from '../core/check-traits.js'
import type { Meta } from '../core/event.js'
import type { Path } from '../lib/problem.js'
import { under } from '../lib/problem.js'
import { messageOf } from '../lib/text.js'
import type { ConfigFile } from '../options/config-file.js'
import { resolveExternalValues, resolveOrRefuse } from '../options/external-values.js'
import { kindNamedIn } from '../options/kind.js'
import type { CheckEntry } from './check-entry.js'
import { loadCheckModule, loadModule } from './check-module.js'

/** Turns one item of a config's `checks` into an entry. `at` is the item's place in the file. */
export function checkEntryOf(item: Meta, at: Path, file: ConfigFile, kinds: readonly CheckKind[]): CheckEntry {
  const kind = kindNamedIn(item, kinds)
  const entry = kind
    ? builtInEntry(kind, item[kind.name] as Meta, [...at, kind.name], file)
    : moduleEntry(item, at, file)
  return { ...entry, shadow: item.shadow === true }
}

function builtInEntry(kind: CheckKind, options: Meta, at: Path, file: ConfigFile): CheckEntry {
  const load: ModuleLoader = (module, ...path) =>
    loadModule(String(module), file.name).catch(refuseAt([...at, ...path], file))
  return {
    name: kind.name,
    kind,
    describe: (changes) => kind.describe({ ...options, ...changes }),
    pipelineWarnings: (otherChecks) =>
      under(at, kind.pipelineWarnings?.(options, otherChecks) ?? []).map((warning) => file.describe(warning)),
    async create({ service, ignoreMissing } = {}, changes = {}) {
      const resolved = ignoreMissing
        ? resolveExternalValues(options, file.folder).value
        : resolveOrRefuse(options, at, file)
      const loaded = (await kind.loadModules?.(resolved, load)) ?? resolved
      const values = new Map<Service, unknown>()
      for (const needed of kind.needs ?? []) values.set(needed, await service?.(needed))
      return withTraits(kind.create({ ...loaded, ...changes }, servicesFrom(values)), kind)
    },
  }
}

function moduleEntry({ module, options }: Meta, at: Path, file: ConfigFile): CheckEntry {
  return {
    name: 'module',
    describe: () => [String(module)],
    create: () => loadCheckModule(String(module), options, file.name).catch(refuseAt([...at, 'module'], file)),
  }
}

function refuseAt(path: Path, file: ConfigFile): (error: unknown) => never {
  return (error) => {
    throw file.refusal([{ path, message: messageOf(error) }])
  }
}
