import { dovecot } from './dovecot.js'
import type { LogPatterns } from './log-patterns.js'
import type { PresetName } from './names.js'
import { nginxAuth } from './nginx-auth.js'
import { postfix } from './postfix.js'
import { sshd } from './sshd.js'

export const PRESETS: Readonly<Record<PresetName, LogPatterns>> = { sshd, postfix, dovecot, 'nginx-auth': nginxAuth }
