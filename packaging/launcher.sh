#!/bin/sh
# The installed `fieldhop`. Each command gets only the Deno permissions that it needs.
lib="$(readlink -f "$(dirname "$(readlink -f "$0")")/../lib/fieldhop/@BUILD@")"
export PATH="$PATH:/usr/local/sbin:/usr/sbin:/sbin" DENO_NO_UPDATE_CHECK=1
run="run --quiet --no-prompt --no-config --no-remote --no-npm --allow-read --allow-env"

# With a variable of the dynamic linker's set, Deno would refuse to start a desktop's programs.
case "$1" in ui | chat | notify) unset $(env | sed -n 's/^\(LD_[A-Z_]*\)=.*/\1/p') ;; esac

case "$1" in
  # These call into libc, which can do all that the process can.
  join | up | leave | doctor | report | identity | demo | backup | restore) exec "$lib/deno" ${run%% --allow-*} --allow-all "$lib/main.js" "$@" ;;
  decode) exec "$lib/deno" $run "$lib/main.js" "$@" ;;
  simulate | keygen) exec "$lib/deno" $run --allow-write "$lib/main.js" "$@" ;;
  ui)
    grep -q '^SigIgn:.*[13579bdf]$' /proc/$$/status && export FIELDHOP_NOHUP=1
    exec "$lib/deno" $run --allow-write --allow-net --allow-run=xdg-open,notify-send --allow-sys=uid,statfs,hostname "$lib/main.js" "$@"
    ;;
esac

# The others reach the router by its control socket, and nothing else.
write="@WRITE@" net="@NET@" chat="@CHAT@" state="@STATE@" more=
case " $*" in
  *" --state-dir"* | *" --config"*)
    { read -r write; read -r net; read -r chat; read -r state; } <<END
$("$lib/deno" $run "$lib/socket_permissions.js" "$@")
END
    ;;
esac
# The first `send` makes the identity, if no router has.
if [ "$1" = send ] && [ -n "$state" ] && [ ! -e "$state/identity.json" ]; then
  chat="$chat,$(printf %s "$state" | sed 's/,/,,/g')"
fi
case "$1" in
  # While the router is off, these use chat's database themselves.
  inbox | outbox | send | contacts | search | ack | withdraw | delete | resend) write=$chat more=--allow-sys=statfs,hostname ;;
  # These save a file wherever the user says.
  save | export) write=--allow-write more=--allow-sys=statfs,hostname ;;
  chat | notify) write=--allow-write more="--allow-sys=statfs,hostname,uid --allow-run=notify-send" ;;
esac
exec "$lib/deno" $run $more ${write:+"$write"} ${net:+"$net"} "$lib/main.js" "$@"
