import { dovecot } from './dovecot.js'
import type { LogPatterns } from './log-patterns.js'
import { nginxAuth } from './nginx-auth.js'
import { postfix } from './postfix.js'
import { sshd } from './sshd.js'

/** Every service that `preset` knows. To add one, give it a file in this folder and a line here. */
export const PRESETS = { sshd, postfix, dovecot, 'nginx-auth': nginxAuth } satisfies Record<string, LogPatterns>

export type PresetName = keyof typeof PRESETS

export const PRESET_NAMES = Object.keys(PRESETS) as readonly PresetName[]
