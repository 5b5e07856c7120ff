import { mail, prose } from '../support/mails.js'

export const SPAM = mail(prose(1))
export const COMMENT = prose(2, 30)
export const LONG_BODY = `<message><body>${prose(3, 30)}</body></message>`
export const failure = (address, port) => `Invalid user x from ${address} port ${port}`
