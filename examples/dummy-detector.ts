import type { XmppFilter } from 'breakwater'

/** Drops each message with "dummy" in it. Five hits add up to 1, which makes a sure spammer. */
const dummyDetector: XmppFilter = {
  id: 'dummy-detector',
  probability: 0.2,
  isSpam: ({ body }) => body?.includes('dummy'),
}

export default dummyDetector
