// This file is plain JavaScript with JSDoc types, because it runs before the compiler is installed.
import { spawnSync } from 'node:child_process'
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

export const ROOT = fileURLToPath(new URL('..', import.meta.url))
export const COMMAND = join(ROOT, 'dist/cli/main.js')

/** Installs the dependencies, unless the locked versions are already installed. */
export function install() {
  const { dependencies, devDependencies, optionalDependencies, engines } = readJson('package.json')
  // The supported versions are exactly those that have this feature. On others the build fails with an obscure error.
  if (!process.features.require_module) {
    console.error(`breakwater: Node ${process.versions.node} is not supported. Use a version in ${engines.node}`)
    process.exit(1)
  }
  const locked = readJson('package-lock.json').packages
  const ready = Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies }).every((name) => {
    const folder = `node_modules/${name}`
    return existsSync(join(ROOT, folder)) && readJson(`${folder}/package.json`).version === locked[folder]?.version
  })
  if (ready) return
  // The flags undo what `npm install --global`, `--omit=dev` or `pack --dry-run` passes down to its scripts.
  const args = [
    'ci',
    '--include=dev',
    '--include=optional',
    '--ignore-scripts',
    '--no-audit',
    '--no-fund',
    '--global=false',
    '--dry-run=false',
    `--prefix=${ROOT}`,
  ]
  const npm = process.env.npm_execpath
  if (npm?.endsWith('npm-cli.js')) run(process.execPath, [npm, ...args])
  else run('npm', args)
}

export function build() {
  install()
  rmSync(join(ROOT, 'dist'), { recursive: true, force: true })
  run(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), '--emitDeclarationOnly'])
  run(process.execPath, ['scripts/bundle.js'])
  for (const name of ['shingles', 'line-index']) {
    const args = [`wasm/${name}.ts`, '--config', 'wasm/asconfig.json', '--outFile', `dist/${name}.wasm`]
    run(process.execPath, [join(ROOT, 'node_modules/assemblyscript/bin/asc.js'), ...args])
  }
  chmodSync(COMMAND, 0o755)
}

export function buildIfStale() {
  install()
  const built = statSync(join(ROOT, 'dist/line-index.wasm'), { throwIfNoEntry: false })?.mtimeMs ?? 0
  const sources = ['src', 'wasm', 'web'].flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((path) => join(ROOT, folder, path)),
  )
  if (sources.some((path) => statSync(path).mtimeMs > built)) build()
}

/**
 * Runs the tests.
 * @param {string[]} args
 * @param {Record<string, string>} env
 */
export function test(args, env) {
  Object.assign(process.env, env)
  run(process.execPath, [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', ...args])
}

/** @param {string} path */
function readJson(path) {
  return JSON.parse(readFileSync(join(ROOT, path), 'utf8'))
}

/**
 * Runs a program without using stdin or stdout, which may be carrying the user's log.
 * @param {string} program
 * @param {string[]} args
 */
function run(program, args) {
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: ['ignore', 2, 2] })
  if (error) throw error
  if (status !== 0) process.exit(status ?? 1)
}
