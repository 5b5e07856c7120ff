/** The names in the path of a container's log file, or in the name of its source. */
export type ContainerNames = Readonly<Record<'namespace' | 'pod' | 'container', string>>

/**
 * The two path layouts that the kubelet uses for container logs. The names in them never contain an underscore.
 * `container` matches the part that stays the same, and `file` the part that changes with each restart or rotation.
 */
const LAYOUTS = [
  {
    container: '/(?<pod>[^/_]+)_(?<namespace>[^/_]+)_(?<container>[^/_]+)',
    file: String.raw`-(?<container_id>[\da-f]{64})\.log`,
  },
  {
    container: '/(?<namespace>[^/_]+)_(?<pod>[^/_]+)_(?<pod_uid>[^/_]+)/(?<container>[^/]+)',
    file: String.raw`/\d+\.log(?:\.[\d-]+(?:\.gz)?)?`,
  },
].map(({ container, file }) => ({
  path: new RegExp(`(${container})${file}$`),
  source: new RegExp(`${container}(?<!\\.log)$`),
}))

function matchPath(path: string): RegExpExecArray | undefined {
  return path.includes('.log')
    ? (LAYOUTS.map((layout) => layout.path.exec(`/${path}`)).find(Boolean) ?? undefined)
    : undefined
}

/** Returns the fields that a container's log file has in its path, or undefined for any other file. */
export function kubernetesFields(path: string): ContainerNames | undefined {
  return matchPath(path)?.groups as ContainerNames | undefined
}

/**
 * Returns the source name of the container that writes a log file, which is the file's path without the restart number
 * or the container ID. Returns undefined for any other file.
 */
export function containerSourceOf(path: string): string | undefined {
  const match = matchPath(path)
  return match && path.slice(0, match.index + (match[1] as string).length - 1)
}

/** Returns the names in a container's source name, or in the path of its log file. */
export function containerNamesOf(source: string): ContainerNames | undefined {
  const inSource = LAYOUTS.map((layout) => layout.source.exec(`/${source}`)?.groups).find(Boolean)
  return kubernetesFields(source) ?? (inSource as ContainerNames | undefined)
}

/**
 * Returns whether an operator could mean this container by `name`: the pod, the pod's workload (`cart` for
 * `cart-7d9f-x2x`) or the container, optionally as `namespace/pod`, `pod/container` or `namespace/pod/container`.
 */
export function namesContainer(name: string, source: string): boolean {
  const names = containerNamesOf(source)
  if (!names) return false
  const { namespace, pod, container } = names
  const isPod = (part: string | undefined): boolean => part === pod || pod.startsWith(`${part}-`)
  const [first, second, third, ...more] = name.split('/')
  if (second === undefined) return isPod(first) || first === container
  if (third === undefined) return (first === namespace && isPod(second)) || (isPod(first) && second === container)
  return more.length === 0 && first === namespace && isPod(second) && third === container
}
