export interface PeerOptions {
  readonly folder: string
  /** The folder in which Rspamd caches its URL matcher, which takes half a minute to compile. */
  readonly cache: string
  readonly ports: { readonly controller: number; readonly storage: number }
  /** The address of the storage that the fuzzy rule uses. The default is this Rspamd's own storage. */
  readonly servers?: string
  readonly algorithm?: string
  readonly keypair?: { readonly pubkey: string; readonly privkey: string }
}

/**
 * Returns the config and arguments that run Rspamd on loopback with only fuzzy_check. The stock config would call
 * public servers.
 */
export function rspamdCommand(options: PeerOptions): { config: string; args: string[] } {
  const { folder, cache, ports, servers = `127.0.0.1:${ports.storage}`, algorithm = 'mumhash', keypair } = options
  const config = `
    options {
      filters = "fuzzy_check"; pidfile = "${folder}/pid"; tempdir = "${folder}"; hs_cache_dir = "${cache}";
      url_tld = "\${SHAREDIR}/effective_tld_names.dat"; disable_monitoring = true;
      dns { nameserver = ["127.0.0.1:9"]; timeout = 0.1s; retransmits = 1; }
    }
    logging { type = "console"; level = "error"; }
    actions { reject = 15; add_header = 6; }
    group "fuzzy" { symbols { FUZZY_DENIED { weight = 10; } } }
    worker "controller" { bind_socket = "127.0.0.1:${ports.controller}"; count = 1; secure_ip = "127.0.0.1"; }
    worker "fuzzy" {
      bind_socket = "127.0.0.1:${ports.storage}"; count = 1; allow_update = ["127.0.0.1"];
      backend = "sqlite"; hashfile = "${folder}/fuzzy.sqlite"; sync = 0.1; expire = 90d;
      ${keypair ? `keypair { pubkey = "${keypair.pubkey}"; privkey = "${keypair.privkey}"; }` : ''}
    }
    fuzzy_check {
      timeout = 5s; retransmits = 1;
      rule "peer" {
        servers = "${servers}"; algorithm = "${algorithm}"; mime_types = ["*"]; read_only = false; symbol = "FUZZY_UNKNOWN";
        ${keypair ? `encryption_key = "${keypair.pubkey}";` : ''}
        fuzzy_map { FUZZY_DENIED { flag = 1; max_score = 20; } }
      }
    }\n`
  const folders = ['DBDIR', 'RUNDIR', 'LOGDIR', 'CONFDIR', 'LOCAL_CONFDIR'].flatMap((name) => [
    '--var',
    `${name}=${folder}`,
  ])
  return { config, args: ['--no-fork', '--insecure', '--config', `${folder}/rspamd.conf`, ...folders] }
}
