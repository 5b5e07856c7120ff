/**
 * Like `items.map(convert)`, for code that runs for every mail. Once V8 has compiled a call of `map`, the call returns
 * another internal kind of array, so all the code that receives it must be compiled again. That takes about a tenth of
 * the CPU time of a daemon's first 10,000 scans.
 */
export function mapped<Item, Result>(items: readonly Item[], convert: (item: Item, index: number) => Result): Result[] {
  const results: Result[] = []
  for (let index = 0; index < items.length; index++) results.push(convert(items[index] as Item, index))
  return results
}
