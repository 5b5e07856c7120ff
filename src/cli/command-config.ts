import { resolve } from 'node:path'
import type { CommandConfig, StateFlags } from '../checks/command-config.js'
import type { CheckKind } from '../checks/kind.js'
import type { Access } from '../checks/service.js'
import { CommandServices } from '../config/command-services.js'
import { type Config, loadConfig } from '../config/load.js'
import type { Check } from '../core/check.js'
import { ConfigError } from '../lib/problem.js'
import { messageOf } from '../lib/text.js'
import { ConfigFile } from '../options/config-file.js'
import { isRedisAddress, parseRedisAddress } from '../state/redis/address.js'
import { readConfig } from './read-config.js'

const defaultConfig = (): Config => loadConfig(new ConfigFile('default', Buffer.from('checks: []')))

/** Loads the config given by `-c`. `--state` overrides its state location. */
export async function configWithState({ config: path, state }: StateFlags): Promise<Config> {
  const config = path === undefined ? defaultConfig() : await readConfig(path)
  if (state === undefined) return config
  if (!isRedisAddress(state)) return { ...config, state: resolve(state), redis: undefined }
  try {
    return { ...config, redis: parseRedisAddress(state) }
  } catch (error) {
    throw new ConfigError(`--state ${messageOf(error)}`)
  }
}

export async function openConfig(flags: StateFlags, access: Access): Promise<CommandConfig> {
  const config = await configWithState(flags)
  const services = new CommandServices(config, access)
  return {
    stateName: config.redis?.name ?? config.state,
    service: services.service,
    close: () => services.close(),
    checksOfKind<Made extends Check>(kind: CheckKind<unknown, Made>) {
      const found = new Map<string, () => Promise<Made>>()
      for (const [name, { checks }] of config.pipelines) {
        const entry = checks.find((each) => each.kind === kind)
        if (entry) found.set(name, () => entry.create(services) as Promise<Made>)
      }
      return found
    },
  }
}
