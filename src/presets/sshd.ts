import { ADDRESS, type LogPatterns, line } from './log-patterns.js'

// The client chooses the user name, which may contain spaces. The group is greedy so that the last address in the line
// is captured.
const USER = '(?<user>.{0,256})'
const PEER = String.raw`${ADDRESS} port (?<port>\d+)(?: on \S+ port \d+)?(?: rdomain \S+)?`
const PREAUTH = String.raw`(?: \[preauth\])?$`

export const sshd: LogPatterns = {
  programs: /^(?:\/\S*\/)?sshd(?:-session|-auth|\(pam_unix\))?$/,
  sampleProgram: 'sshd',
  hint: /Failed |Invalid user |authentication failure;|Accepted |(?:authenticating|invalid) user .* port | not allowed because |Authentication failure for /,
  connection: 'process',
  runsAsRoot: true,
  lines: [
    {
      label: 'failed login',
      outcome: 'failure',
      pattern: line`Failed (?:password|keyboard-interactive(?:/\w+)?|none(?= for invalid)) for (?:(?:invalid|illegal) user )?${USER} from ${PEER}(?: ssh\d)?${PREAUTH}`,
      matches: [
        'Failed password for ada from 192.0.2.1 port 50 ssh2',
        'Failed keyboard-interactive/pam for invalid user  from 192.0.2.1 port 50 ssh2',
        'Failed none for invalid user x from 192.0.2.9 port 1 ssh2 from 192.0.2.1 port 50 ssh2',
      ],
      // An agent offers its keys one by one, and every client starts with "none". Neither is a password guess.
      ignores: [
        'Failed publickey for ada from 192.0.2.1 port 50 ssh2: ED25519 SHA256:abc',
        'Failed none for ada from 192.0.2.1 port 50 ssh2',
        'Failed password for x from 192.0.2.9 port 1 ssh2 from 192.0',
      ],
    },
    {
      label: 'pam',
      outcome: 'failure',
      pattern: line`(?:pam_\w+\(sshd:auth\): )?authentication failure; logname=\S* uid=\d+ euid=\d+ tty=\S* ruser=\S* rhost=${ADDRESS}(?: +user=${USER})?$`,
      matches: [
        'pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=192.0.2.1  user=x rhost=192.0.2.9',
        'authentication failure; logname= uid=0 euid=0 tty=NODEVssh ruser= rhost=192.0.2.1',
      ],
      ignores: [
        'pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=gate.example',
        'pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=192.0.2.1;id',
        'pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=192.0.2.1.example.net',
      ],
    },
    {
      label: 'pam verdict',
      outcome: 'failure',
      pattern: line`error: PAM: Authentication failure for (?:illegal user )?${USER} from ${ADDRESS}$`,
      matches: ['error: PAM: Authentication failure for illegal user x from 192.0.2.9 from 192.0.2.1'],
      ignores: ['error: PAM: Authentication failure for x from 192.0.2.9 from gate.example'],
    },
    {
      label: 'unknown user',
      outcome: 'failure',
      unknownUser: true,
      once: true,
      pattern: line`Invalid user ${USER} from ${ADDRESS}(?: port (?<port>\d+))?$`,
      matches: ['Invalid user x from 192.0.2.9 port 1 from 192.0.2.1 port 4022', 'Invalid user admin from 192.0.2.1'],
      ignores: ['note sshd[1]: Invalid user x from 192.0.2.1 port 1'],
    },
    {
      label: 'refused user',
      outcome: 'failure',
      once: true,
      pattern: line`User (?<user>\S{1,256}) from ${ADDRESS} not allowed because `,
      matches: ['User root from 192.0.2.1 not allowed because not listed in AllowUsers'],
      ignores: ['User root from gate.example not allowed because not listed in AllowUsers'],
    },
    {
      // A host that accepts only keys logs nothing but this line for a wrong key.
      label: 'gave up',
      outcome: 'failure',
      once: true,
      pattern: line`(?:Connection (?:closed|reset) by|Disconnected from|Disconnecting) (?:authenticating|invalid) user ${USER} ${PEER}(?:: Too many authentication failures)? \[preauth\]$`,
      matches: [
        'Connection closed by authenticating user root 192.0.2.1 port 50 [preauth]',
        'Disconnected from invalid user x 192.0.2.9 port 1 192.0.2.1 port 50 [preauth]',
        'Disconnecting authenticating user root 192.0.2.1 port 50: Too many authentication failures [preauth]',
      ],
      ignores: [
        'Connection closed by 192.0.2.1 port 50 [preauth]',
        'Received disconnect from 192.0.2.1 port 50:11: Disconnected from invalid user x 192.0.2.9 port 1 [preauth]',
      ],
    },
    {
      label: 'login',
      outcome: 'success',
      pattern: line`Accepted \S+ for (?<user>\S+) from ${PEER}(?: |$)`,
      matches: ['Accepted publickey for ada from 192.0.2.1 port 50 ssh2: ED25519-CERT ID x from 192.0.2.9 port 1'],
      ignores: ['Accepted key ED25519 SHA256:abc found at /home/ada/.ssh/authorized_keys:1'],
    },
  ],
}
