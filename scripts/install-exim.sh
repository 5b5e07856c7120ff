#!/usr/bin/env bash
# Installs Exim with content scanning for the tests, on Debian or Ubuntu. Run it as root.
# Exim's package conflicts with Postfix, which the tests also need, so this script unpacks only the program.
set -euo pipefail

# test/support/programs.ts looks for Exim here, after the system's own.
program=/usr/local/lib/breakwater-tests/exim4
for exim in /usr/sbin/exim4 "$program"; do
  if [[ $("$exim" -C /dev/null -bV 2>/dev/null) == *Content_Scanning* ]]; then exit 0; fi
done

download=$(mktemp -d)
trap 'rm -rf "$download"' EXIT
cd "$download"
# apt downloads as its own user.
chown _apt .
apt-get update -qq
apt-get download -qq exim4-daemon-heavy
dpkg -x exim4-daemon-heavy_*.deb unpacked

libraries=$(dpkg-deb --field exim4-daemon-heavy_*.deb Depends | tr , '\n' | grep '^ *lib' | paste -sd ,)
DEBIAN_FRONTEND=noninteractive apt-get satisfy -y -qq --no-install-recommends --no-remove "$libraries"

# Debian's Exim does not start unless this user and its group exist.
getent passwd Debian-exim >/dev/null ||
  useradd --system --user-group --home-dir /var/spool/exim4 --shell /usr/sbin/nologin Debian-exim

# The copy is not setuid, unlike the packaged program.
install -D -m 755 unpacked/usr/sbin/exim4 "$program"
