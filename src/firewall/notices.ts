import type { NoticeTypes } from '../core/notice.js'

export const FIREWALL_NOTICES: NoticeTypes = {
  'firewall-repaired': { describe: ({ reason }) => `${reason}, and is repaired` },
}
