#!/bin/sh
# The installed `fieldhop`. Each command gets only the Deno permissions that it needs.
lib="$(dirname "$(readlink -f "$0")")/../lib/fieldhop"

reads="--allow-read --allow-env"
# Deno counts connecting to a Unix socket as reading it, writing it and using the network.
asks="$reads --allow-write --allow-net"
case "$1" in
  join | up | leave | doctor)
    tools=iw,ip,nft,nmcli,wpa_cli,iwctl,dbus-send,resolvectl,ss,ufw,firewall-cmd
    may="$reads --allow-write --allow-ffi --allow-sys --allow-net --allow-run=$tools"
    ;;
  demo) may=--allow-all ;;
  decode) may="$reads" ;;
  simulate | keygen) may="$reads --allow-write" ;;
  ui) may="$asks --allow-run=xdg-open --allow-sys=uid" ;;
  *) may="$asks" ;;
esac

export PATH="$PATH:/usr/local/sbin:/usr/sbin:/sbin" DENO_NO_UPDATE_CHECK=1
exec "$lib/deno" run --quiet --no-prompt --no-config --no-remote --no-npm --unstable-worker-options \
  $may "$lib/main.js" "$@"
