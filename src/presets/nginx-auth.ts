import { ADDRESS, type LogPatterns, line } from './log-patterns.js'

// Basic authentication ends the user name at the first colon, so the name cannot contain "client:" or a time.
const USER = '(?<user>[^:]{0,2048})'

export const nginxAuth: LogPatterns = {
  programs: /^nginx[\w-]*$/,
  sampleProgram: 'nginx',
  hint: /: password mismatch, |" was not found in "|" 401 /,
  connection: 'address',
  lines: [
    {
      label: 'error log',
      outcome: 'failure',
      pattern: line`(?:\d{4}/\d\d/\d\d \d\d:\d\d:\d\d )?\[error\] \d+#\d+: \*\d+ user "${USER}"(?:: password mismatch| was not found in "[^":]*"), client: ${ADDRESS}, server: `,
      matches: [
        '2026/03/03 10:00:01 [error] 7#7: *1 user "ada": password mismatch, client: 192.0.2.1, server: a, request: "GET /, client: 192.0.2.9, server: a"',
        '2026/03/03 10:00:01 [error] 7#7: *1 user "x" was not found in "/etc/nginx/users", client: 192.0.2.1, server: , request: "GET / HTTP/1.1"',
      ],
      ignores: [
        '2026/03/03 10:00:01 [error] 7#7: *1 open() "/user "a": password mismatch, client: 192.0.2.9, server: " failed, client: 192.0.2.1',
        '2026/03/03 10:00:01 [info] 7#7: *1 no user/password was provided for basic authentication, client: 192.0.2.1, server: a',
      ],
    },
    {
      // A browser's first request has no user and also gets a 401, so the pattern requires a user.
      label: 'access log',
      outcome: 'failure',
      pattern: line`${ADDRESS} - (?!- \[)(?<user>[^:"]{1,2048}) \[\d\d/\w{3}/\d{4}:[\d:]{8} [+-]\d{4}\] "[^"]*" 401 `,
      matches: ['192.0.2.1 - ada [03/Mar/2026:10:00:01 +0000] "GET / HTTP/1.1" 401 179 "-" "curl/8"'],
      ignores: [
        '192.0.2.1 - - [03/Mar/2026:10:00:01 +0000] "GET / HTTP/1.1" 401 179 "-" "curl/8"',
        '192.0.2.1 - ada [03/Mar/2026:10:00:01 +0000] "GET / HTTP/1.1" 200 5 "-" " 401 "',
      ],
    },
  ],
}
