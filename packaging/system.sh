#!/bin/sh
# What an installation changes beside its own files: `system.sh set-up`, and `system.sh stop PREFIX`.
# dpkg sets DPKG_ROOT when it installs into another system than the running one.
set -eu
root=${DPKG_ROOT:-}
export PATH="$PATH:/usr/sbin:/sbin"
has_systemd() { [ -z "$root" ] && [ -d /run/systemd/system ]; }

case "$1" in
  set-up)
    grep -q ^fieldhop: "$root/etc/group" || groupadd ${root:+--prefix "$root"} --system fieldhop
    grep -q ^fieldhop: "$root/etc/passwd" ||
      useradd ${root:+--prefix "$root"} --system --gid fieldhop --home-dir /nonexistent \
        --shell /usr/sbin/nologin --comment "Fieldhop mesh router" fieldhop
    mkdir -p "$root/etc/fieldhop"
    [ -e "$root/etc/fieldhop/fieldhop.toml" ] || cat >"$root/etc/fieldhop/fieldhop.toml" <<END
# Settings for the systemd unit. It joins the network that is named here, or else the one that
# \`fieldhop join --remember\` has stored. config/fieldhop.toml in the docs lists every setting.
control_group = "fieldhop"
END
    if has_systemd; then systemctl daemon-reload; fi
    ;;
  stop)
    if has_systemd; then systemctl disable --now fieldhop 2>/dev/null || true; fi
    # Nothing could give the Wi-Fi back afterwards.
    if [ -z "$root" ] && [ -d /var/lib/fieldhop ]; then "$2/bin/fieldhop" leave || true; fi
    ;;
esac
