#!/bin/sh
# Copies this unpacked tree under a prefix: `sudo ./install.sh [/usr/local]`.
set -eu
here="$(dirname "$(readlink -f "$0")")"
mkdir -p "${1:-/usr/local}"
prefix="$(readlink -f "${1:-/usr/local}")"

# A router that is running keeps the files that it has open.
cp -R --remove-destination "$here/bin" "$here/lib" "$here/share" "$prefix/"
sed -i "s|/usr/bin/fieldhop|$prefix/bin/fieldhop|" "$prefix/lib/systemd/system/fieldhop.service"
echo "Installed $prefix/bin/fieldhop"
