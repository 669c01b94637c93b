# What the scripts in the guest share.
export PATH=/usr/local/bin:/usr/sbin:/usr/bin HOME=/root
passed=${passed:-0} failed=0

# check WHAT COMMAND…: the command must succeed within a while, as all is slow without acceleration.
check() {
  local what=$1 end=$(($(now) + ${PATIENCE:-240})); shift
  until "$@" >/tmp/check 2>&1; do
    if (($(now) > end)); then
      echo "FAILED at $(now)s: $what"; tail -n 15 /tmp/check /tmp/*.log; ((++failed)); finish
    fi
    sleep 1
  done
  echo "ok at $(now)s: $what"; ((++passed))
}
now() { local seconds; IFS=. read -r seconds _ </proc/uptime; echo "$seconds"; }
finish() { echo "$passed passed, $failed failed"; sleep 1; echo o >/proc/sysrq-trigger; read -rt 10; }
says() { local pattern=$1 text; shift; text=$("$@" 2>&1); echo "$text"; grep -qE -- "$pattern" <<<"$text"; }
lacks() { ! says "$@"; }
inside() { ip netns exec "$@"; }

NETWORK='camp; $(x) "é"'
# The emulated processor is too slow for the usual probe times, and for what these checks do not need.
PATIENT=(--set aodv.probe_timeout=1s --set aodv.rrep_ack_sent_timeout=1s --no-chat)
is_home() { says "SSID: home" iw dev wlan0 link; }
