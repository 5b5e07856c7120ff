# The image's default config. The API listens only on the container's loopback, so use:
#   docker exec NAME breakwater status
state: /var/lib/breakwater
inputs:
  - syslog: { listen: "udp://0.0.0.0:5514" }
  - syslog: { listen: "tcp://0.0.0.0:5514" }
checks:
  - antispam: { threshold: 1000, unban_iterations: 4 }
outputs: [stdout]
