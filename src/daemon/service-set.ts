import type { DaemonHost, RunningService, Service, ServiceStatus } from '../checks/service.js'
import type { CreateContext } from '../config/check-entry.js'
import type { ServicePlan } from '../config/plan.js'
import type { Prepared } from '../lib/reload.js'

/** The daemon's services. Each is opened for the first config that needs it, and stays open until the daemon stops. */
export class ServiceSet implements CreateContext {
  readonly #hostFor: (service: Service) => DaemonHost
  readonly #running = new Map<Service, RunningService>()

  constructor(hostFor: (service: Service) => DaemonHost) {
    this.#hostFor = hostFor
  }

  readonly service = async <Value>(service: Service<Value>): Promise<Value | undefined> =>
    this.#running.get(service)?.value as Value | undefined

  /**
   * Opens the service if the config needs it. Returns the pending change of its options, or undefined if the service is
   * not open or has no options.
   */
  async prepare({ service, options, needed }: ServicePlan): Promise<Prepared | undefined> {
    if (needed && !this.#running.has(service))
      this.#running.set(service, await service.openInDaemon(this.#hostFor(service)))
    return this.#running.get(service)?.prepare?.(options)
  }

  maintain(): void {
    for (const running of this.#running.values()) void running.maintain?.()
  }

  /** The status of each open service that has one. */
  statuses(): Map<Service, ServiceStatus> {
    const statuses = new Map<Service, ServiceStatus>()
    for (const [service, running] of this.#running) if (running.status) statuses.set(service, running.status())
    return statuses
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#running.values(), (running) => running.close?.()))
  }
}
