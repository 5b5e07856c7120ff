// JavaScript lists integer keys such as "10" first, whatever their order in the file. A workflow's chains need that
// order.
const ORDERS = new WeakMap<object, readonly string[]>()

export function rememberKeyOrder(object: object, keys: readonly string[]): void {
  ORDERS.set(object, keys)
}

/** Returns an object's keys, in the order of the config file if the object came from one. */
export function keysInOrder(object: object): string[] {
  return [...new Set([...(ORDERS.get(object) ?? []).filter((key) => key in object), ...Object.keys(object)])]
}
