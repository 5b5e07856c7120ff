import type { Meta } from '../core/event.js'

/** The two places where the kubelet keeps a container's log. Names there never hold an underscore. */
const LAYOUTS = [
  /\/(?<pod>[^/_]+)_(?<namespace>[^/_]+)_(?<container>[^/_]+)-(?<container_id>[\da-f]{64})\.log$/,
  /\/(?<namespace>[^/_]+)_(?<pod>[^/_]+)_(?<pod_uid>[^/_]+)\/(?<container>[^/]+)\/\d+\.log(?:\.[\d-]+)?$/,
]

export function kubernetesFields(path: string): Meta | undefined {
  return LAYOUTS.map((layout) => layout.exec(`/${path}`)?.groups).find(Boolean)
}
