/**
 * Returns why this Node cannot run the package, or undefined if it can. The range is that of `engines` in package.json.
 *
 * Some dependencies are ES modules that are loaded with `require` at their first use. Where that fails, a check such as
 * `fuzzy` would fail for every HTML mail and let it pass.
 */
export function unsupportedNode(
  version = process.versions.node,
  canRequireModules = process.features.require_module,
): string | undefined {
  const [major = 0, minor = 0] = version.split('.').map(Number)
  if (!((major === 20 && minor >= 19) || (major === 22 && minor >= 12) || major >= 23))
    return `Node ${version} is not supported. Use Node 22.12 or later, or Node 20 from version 20.19`
  if (canRequireModules === false)
    return 'this Node cannot require ES modules. Remove --no-experimental-require-module from its options'
  return undefined
}
