# Blocks SSH brute force by banning addresses that keep failing to log in. Run as root: breakwater serve -c ssh.yaml
firewall: nftables
allow: [192.0.2.0/28] # your own addresses
inputs:
  - journal: { matches: [SYSLOG_IDENTIFIER=sshd, SYSLOG_IDENTIFIER=sshd-session] }
preset: sshd
