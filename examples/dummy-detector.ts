import type { XmppFilter } from 'breakwater'

/** Drops each message that contains "dummy". After five hits, the sender's spam probability reaches 1. */
const dummyDetector: XmppFilter = {
  id: 'dummy-detector',
  probability: 0.2,
  isSpam: ({ body }) => body?.includes('dummy'),
}

export default dummyDetector
