import { resolve } from 'node:path'

export const DOMAIN = 'chat.test'

export interface ProsodyOptions {
  readonly folder: string
  readonly ports: { readonly clients: number; readonly components: number }
  /** The daemon's port. If it is undefined, Prosody does not load the Breakwater module. */
  readonly breakwater?: number | undefined
  /** How long the module waits for the daemon, in seconds. */
  readonly timeout?: number
}

/** Returns a config for Prosody on loopback, with a room service, a component and no server-to-server traffic. */
export function prosodyConfig({ folder, ports, breakwater, timeout = 0.25 }: ProsodyOptions): string {
  const ours = breakwater ? '"breakwater"' : ''
  return `
    run_as_root = true
    data_path = "${folder}"
    certificates = "${folder}"
    plugin_paths = { "${resolve('integrations/prosody')}" }
    log = { info = "*console" }
    interfaces = { "127.0.0.1" }
    c2s_ports = { ${ports.clients} }
    component_ports = { ${ports.components} }
    component_interfaces = { "127.0.0.1" }
    network_settings = { nagle = false }
    c2s_require_encryption = false
    allow_unencrypted_plain_auth = true
    disable_sasl_mechanisms = { "SCRAM-SHA-1" }
    authentication = "internal_plain"
    modules_disabled = { "s2s", "s2s_auth_certs" }
    modules_enabled = { "roster", "saslauth", "blocklist", "ping", ${ours} }
    breakwater_port = ${breakwater ?? 0}
    breakwater_timeout = ${timeout}
    breakwater_retry = 0.5
    VirtualHost "${DOMAIN}"
    Component "rooms.${DOMAIN}" "muc"
      muc_room_locking = false
      modules_enabled = { ${ours} }
    Component "gateway.test"
      component_secret = "secret"
  `
}

/** Returns the relative path and the content of Prosody's file for an account with the password "secret". */
export function prosodyAccount(user: string): readonly [path: string, content: string] {
  return [`${DOMAIN.replace('.', '%2e')}/accounts/${user}.dat`, 'return { ["password"] = "secret"; };\n']
}
