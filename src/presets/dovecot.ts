import { ADDRESS, type LogPatterns, line } from './log-patterns.js'

// In Dovecot's own log file, the process name is parsed as the program, and a log level follows it.
const PROCESS = '(?:(?:imap|pop3|submission|managesieve)-login: )?(?:Info: )?'
// The client chooses the user name, but no text after it. In that text, only the session contains a "<".
const USER_AND_ADDRESS = String.raw`user=<(?<user>.{0,512})>, (?:method=[\w-]+, )?rip=${ADDRESS}, lip=[^<]*(?:session=<[\w+/=:]*>)?$`

export const dovecot: LogPatterns = {
  programs: /^(?:dovecot|(?:imap|pop3|submission|managesieve)-login)$/,
  sampleProgram: 'dovecot',
  hint: /, rip=/,
  lines: [
    {
      // Matches the summary at the end of a connection. The auth process also logs each attempt, but those lines are
      // ignored.
      label: 'failed login',
      outcome: 'failure',
      pattern: line`${PROCESS}(?:Disconnected|Aborted login|Login aborted)[^<]{0,256}?\(auth failed, (?<count>\d{1,9}) attempts?(?: in \d+ secs)?\)(?: \(\w+\))?: ${USER_AND_ADDRESS}`,
      matches: [
        'imap-login: Disconnected: Connection closed (auth failed, 1 attempts in 2 secs): user=<ada>, method=PLAIN, rip=192.0.2.1, lip=198.51.100.1, TLS, session=<a+b/c>',
        'pop3-login: Aborted login (auth failed, 1 attempts in 2 secs): user=<x>, method=PLAIN, rip=192.0.2.9, lip=1>, method=PLAIN, rip=192.0.2.1, lip=198.51.100.1',
        'Info: Login aborted: Logged out (auth failed, 1 attempts in 2 secs) (auth_failed): user=<ada>, method=PLAIN, rip=192.0.2.1, lip=198.51.100.1, session=<abc>',
      ],
      ignores: [
        'imap-login: Disconnected: Connection closed (no auth attempts in 0 secs): user=<>, rip=192.0.2.1, lip=198.51.100.1, session=<abc>',
        'imap-login: Disconnected (auth service reported temporary failure): user=<(auth failed, 9 attempts): user=<x>, rip=192.0.2.1, lip=198.51.100.1',
      ],
    },
    {
      label: 'login',
      outcome: 'success',
      pattern: line`${PROCESS}(?:Login|Logged in): ${USER_AND_ADDRESS}`,
      matches: [
        'imap-login: Login: user=<ada>, method=PLAIN, rip=192.0.2.1, lip=198.51.100.1, mpid=7, TLS, session=<abc>',
      ],
      ignores: ['imap(ada)<7><abc>: Error: Login: user=<ada>, method=PLAIN, rip=192.0.2.1, lip=198.51.100.1'],
    },
  ],
}
