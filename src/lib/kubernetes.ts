import type { Meta } from '../core/event.js'

/** The two path layouts that the kubelet uses for container logs. The names in them never contain an underscore. */
const LAYOUTS = [
  /\/(?<pod>[^/_]+)_(?<namespace>[^/_]+)_(?<container>[^/_]+)-(?<container_id>[\da-f]{64})\.log$/,
  /\/(?<namespace>[^/_]+)_(?<pod>[^/_]+)_(?<pod_uid>[^/_]+)\/(?<container>[^/]+)\/\d+\.log(?:\.[\d-]+)?$/,
]

export function kubernetesFields(path: string): Meta | undefined {
  return LAYOUTS.map((layout) => layout.exec(`/${path}`)?.groups).find(Boolean)
}
