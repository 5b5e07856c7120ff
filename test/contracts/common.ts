import { existsSync, readdirSync, readlinkSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { loadConfig } from '../../src/config/load.js'
import { planOf } from '../../src/config/plan.js'
import { jsonSchema } from '../../src/config/schema.js'
import { Daemon } from '../../src/daemon/daemon.js'
import { Log } from '../../src/daemon/log.js'
import { metricsOf } from '../../src/daemon/metrics.js'
import { manualClock } from '../../src/index.js'
import { ConfigFile } from '../../src/options/config-file.js'
import { MemoryStore } from '../../src/state/memory-store.js'
import { folderWith } from '../support/command.js'

export const START = 1_800_000_000
const SCHEMA = jsonSchema()

const load = (text, cwd = '.') => loadConfig(new ConfigFile(join(cwd, 'config.yaml'), Buffer.from(text)))
export const planFor = (config, cwd) => planOf(load(JSON.stringify(config), cwd))

/**
 * Runs `contract` for each kind, after the tests that all families share. `list` is the family's key in a config.
 * A sample's `installed` is false when a program that it needs is missing.
 */
export function describeKinds(list, kinds, samples, contract) {
  test('every kind has a sample', () => {
    expect(Object.keys(samples).sort()).toEqual(kinds.map(({ name }) => name).sort())
  })

  describe.each(kinds.map((kind) => [kind.name, kind]))('%s', (name, kind) => {
    test('is in the JSON Schema, with a description for each option', () => {
      const options = optionsOf(list, kind)
      expect(options).not.toEqual([])
      expect(options.filter(({ description }) => !description).map(({ path }) => path)).toEqual([])
    })

    test('refuses an unknown option with its file and line', () => {
      expect(() => load(`${list}:\n  - ${name}:\n      no_such_option: 1\n`)).toThrow(
        /config\.yaml:3\b.*no_such_option/,
      )
    })

    const sample = samples[name]
    if (sample) describe.runIf(sample.installed ?? true)('with its sample', () => contract(kind, sample))
  })
}

/** Every option of a kind in the JSON Schema, including the nested ones. */
export function optionsOf(list, { name }) {
  const seen = new Set()
  function below({ properties, items, additionalProperties }, path) {
    if (!properties) return [items, additionalProperties].flatMap((node) => (node ? below(resolved(node), path) : []))
    // Conditions contain conditions.
    if (seen.has(properties)) return []
    seen.add(properties)
    return Object.entries(properties).flatMap(([key, node]) => [
      { ...resolved(node), path: `${path}.${key}` },
      ...below(resolved(node), `${path}.${key}`),
    ])
  }
  return below(resolved(resolved(SCHEMA.properties[list].items).properties[name]), name)
}

function resolved(node) {
  const definition = (node.$ref ?? node.allOf?.[0].$ref)?.split('/').at(-1)
  return definition ? { definition, ...resolved(SCHEMA.definitions[definition]), ...node } : node
}

/** Starts a daemon in this process, without its API. Given the same `store`, a second one is a restart. */
export async function startDaemon(config, options = {}) {
  const { cwd = folderWith(), store = new MemoryStore(), clock = manualClock(START) } = options
  const plan = planFor({ state: 'state', ...config }, cwd)
  const daemon = new Daemon(plan, store, new Log(() => undefined, clock.now), clock)
  const stop = () => (daemon.stopping ? undefined : daemon.stop())
  onTestFinished(stop)
  await daemon.open()
  await daemon.startInputs()
  return { daemon, clock, stop, pipeline: daemon.pipelines.get('default') }
}

/** `run` returns a daemon in which the component has done its work. */
export function testMetrics(metrics = [], run) {
  if (metrics.length === 0) return
  test('has each metric that it declares, with a valid name, a help text and a number', async () => {
    const text = await metricsOf(await run())
    for (const { name, help, stat, samples } of metrics) {
      expect(name).toMatch(/^[a-z]+(_[a-z\d]+)*$/)
      expect(help, name).toMatch(/\w.*\.$/)
      expect(text).toContain(`# HELP breakwater_${name} ${help}\n`)
      // Statistics that share a name differ by a fixed label, which they have whatever their value is.
      const [[fixed] = [{}]] = (stat && samples?.(undefined)) || []
      const labels = Object.entries(fixed).map(([key, value]) => `(?=.*${key}="${value}")`)
      expect(text).toMatch(new RegExp(`^breakwater_${name}${labels.join('')}(\\{.*\\})? -?\\d`, 'm'))
    }
  })
}

export const haveProc = existsSync('/proc/self/fd')

/** Returns a function that lists the sockets, and the files in `cwd`, opened since now. A child's pipes are sockets. */
export function watchDescriptors(cwd) {
  const list = () => readdirSync('/proc/self/fd').flatMap(targetOf)
  const before = list()
  return () => list().filter((each) => (each.startsWith('socket:') || each.startsWith(cwd)) && !before.includes(each))
}

function targetOf(descriptor) {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`)
  } catch {
    // It was closed after the folder was listed.
    return []
  }
}
