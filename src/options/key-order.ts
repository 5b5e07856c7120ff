// An object lists keys such as "10" first, wherever they stood in the file. For a workflow's chains, that matters.
const ORDERS = new WeakMap<object, readonly string[]>()

export function rememberKeyOrder(object: object, keys: readonly string[]): void {
  ORDERS.set(object, keys)
}

/** As they were written, if the object comes from a config file. */
export function keysInOrder(object: object): string[] {
  return [...new Set([...(ORDERS.get(object) ?? []).filter((key) => key in object), ...Object.keys(object)])]
}
