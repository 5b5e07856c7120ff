import { type Browser, chromium } from 'playwright-core'

/** Launches Debian's Chromium with name resolution disabled for every host except 127.0.0.1. */
export function openBrowser(executablePath = '/usr/bin/chromium'): Promise<Browser> {
  return chromium.launch({ executablePath, args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'] })
}
