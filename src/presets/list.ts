import { dovecot } from './dovecot.js'
import type { Service } from './log-patterns.js'
import type { PresetName } from './names.js'
import { nginxAuth } from './nginx-auth.js'
import { postfix } from './postfix.js'
import { sshd } from './sshd.js'

export const SERVICES: Readonly<Record<PresetName, Service>> = { sshd, postfix, dovecot, 'nginx-auth': nginxAuth }
