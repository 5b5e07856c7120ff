/** Makes names unique by numbering the repeats from 2. The first use of a name stays as it is. */
export function uniqueNames(
  names: readonly string[],
  numbered = (name: string, number: number): string => `${name} (${number})`,
): string[] {
  const taken = new Set<string>()
  for (const name of names) {
    let unique = name
    for (let number = 2; taken.has(unique); number++) unique = numbered(name, number)
    taken.add(unique)
  }
  return [...taken]
}
