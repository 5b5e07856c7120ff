export const PRESET_NAMES = ['sshd', 'postfix', 'dovecot', 'nginx-auth'] as const
export type PresetName = (typeof PRESET_NAMES)[number]
