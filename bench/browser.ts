import { type Browser, chromium } from 'playwright-core'

/** Debian's Chromium, for which no name but loopback resolves. */
export function openBrowser(executablePath = '/usr/bin/chromium'): Promise<Browser> {
  return chromium.launch({ executablePath, args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'] })
}
