import { ADDRESS, type LogPatterns, line } from './log-patterns.js'

const CLIENT = String.raw`[^\s[\]]{1,255}\[${ADDRESS}\](?::\d+)?`

export const postfix: LogPatterns = {
  programs: /^postfix[\w.-]*(?:\/[\w.-]+)*\/smtpd$/,
  sampleProgram: 'postfix/submission/smtpd',
  hint: /SASL |sasl_username=/,
  lines: [
    {
      // Failures of the authentication server itself are excluded, because every client fails while it is down.
      label: 'failed login',
      outcome: 'failure',
      pattern: line`warning: ${CLIENT}: SASL [\w-]{1,32} authentication failed(?!: (?:Connection lost to authentication server|generic failure|Invalid authentication mechanism))(?:$|:(?:.*?, sasl_username=(?<user>.*))?)`,
      matches: [
        'warning: unknown[192.0.2.1]: SASL LOGIN authentication failed: UGFzc3dvcmQ6',
        'warning: mx.example[192.0.2.1]:4022: SASL PLAIN authentication failed:',
        'warning: unknown[192.0.2.1]: SASL login authentication failed: (reason unavailable), sasl_username=x[192.0.2.9]',
      ],
      ignores: [
        'warning: unknown[192.0.2.1]: SASL LOGIN authentication failed: Connection lost to authentication server',
        'warning: non-SMTP command from unknown[192.0.2.1]: warning: x[192.0.2.9]: SASL LOGIN authentication failed: x',
      ],
    },
    {
      label: 'login',
      outcome: 'success',
      pattern: line`\w{1,32}: client=${CLIENT}, sasl_method=[\w-]+, sasl_username=(?<user>[^,]*)`,
      matches: ['4F2A11C0: client=unknown[192.0.2.1], sasl_method=PLAIN, sasl_username=ada@example.net'],
      ignores: ['4F2A11C0: client=unknown[192.0.2.1]'],
    },
  ],
}
