export { containerNamesOf as kubernetesFields } from '../lib/kubernetes.js'
