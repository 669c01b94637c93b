#!/bin/sh
# The installed `fieldhop`. Each command gets only the Deno permissions that it needs.
lib="$(readlink -f "$(dirname "$(readlink -f "$0")")/../lib/fieldhop")"
export PATH="$PATH:/usr/local/sbin:/usr/sbin:/sbin" DENO_NO_UPDATE_CHECK=1
run="run --quiet --no-prompt --no-config --no-remote --no-npm --allow-read --allow-env"

case "$1" in
  # These call into libc, which can do all that the process can.
  join | up | leave | doctor | identity | demo) exec "$lib/deno" ${run%% --allow-*} --allow-all "$lib/main.js" "$@" ;;
  decode) exec "$lib/deno" $run "$lib/main.js" "$@" ;;
  simulate | keygen) exec "$lib/deno" $run --allow-write "$lib/main.js" "$@" ;;
  # With a variable of the dynamic linker's set, Deno would refuse to start the browser.
  ui)
    grep -q '^SigIgn:.*[13579bdf]$' /proc/$$/status && export FIELDHOP_NOHUP=1
    unset $(env | sed -n 's/^\(LD_[A-Z_]*\)=.*/\1/p')
    exec "$lib/deno" $run --allow-write --allow-net --allow-run=xdg-open --allow-sys=uid "$lib/main.js" "$@"
    ;;
esac

# The others reach the router by its control socket, and nothing else.
write="@WRITE@" net="@NET@"
case " $*" in
  *" --state-dir"* | *" --config"*)
    { read -r write; read -r net; } <<END
$("$lib/deno" $run "$lib/socket_permissions.js" "$@")
END
    ;;
esac
# These two save a file wherever the user says.
case "$1" in save | chat) write=--allow-write ;; esac
exec "$lib/deno" $run ${write:+"$write"} ${net:+"$net"} "$lib/main.js" "$@"
