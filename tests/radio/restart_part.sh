# Under --background, the router and its helper are killed, in a cell and among hotspots.

part_of() { pgrep -P "$(pgrep -f supervisor_process)" -f "$1_process"; }
has_started() { (($(grep -c "Others are listed" /var/lib/fieldhop/router.log) == $1)); }

restart() {
  local mode part starts
  stop_others
  ln -sf /var/lib/fieldhop/router.log /tmp/router.log
  wpa_supplicant -i wlan0 -c /run/client.conf >/tmp/home.log & local supplicant=$!
  for mode in ibss hotspot; do
    check "the laptop is at home" is_home
    other 1 --mode $mode --address 10.109.0.2/16
    rm -f /var/lib/fieldhop/router.log
    check "it joins in the background, in $mode mode" \
      fieldhop join "$NETWORK" --key-file /run/mesh.key "${PATIENT[@]}" --mode $mode --background
    check "and reaches the other" ping -c1 -W5 10.109.0.2
    local connections=$(grep -c CTRL-EVENT-CONNECTED /tmp/home.log)
    starts=1
    for part in router helper; do
      kill -9 "$(part_of $part)"
      check "its $part is killed, and it starts again" has_started $((++starts))
      check "and reaches the other again" ping -c1 -W5 10.109.0.2
    done
    check "it has not been home meanwhile" says "^$connections$" grep -c CTRL-EVENT-CONNECTED /tmp/home.log
    check "leave ends it" fieldhop leave
    stop_others
  done
  check "the laptop is at home again" is_home
  kill $supplicant; wait $supplicant
}
