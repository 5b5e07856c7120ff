export const XMPP_ACTIONS = ['bounce', 'close', 'disable'] as const

declare module '../../core/verdict.js' {
  interface Findings {
    /** From `xmpp`: what the chat server should do besides dropping the stanza. */
    readonly xmpp_action?: (typeof XMPP_ACTIONS)[number]
    /** From `xmpp`: whether the chat server should answer the sender with an error. */
    readonly bounce?: true
  }
}
