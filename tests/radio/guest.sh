#!/bin/bash
# Runs as process 1 of the guest. Radio 0 is the laptop under test, and 3 is the access point at home.
# The others are laptops or phones, each in a namespace. Arguments choose among the parts at the end.
# A file named NAME_part.sh adds parts and checks, as functions.
. /checks.sh
for file in /*_part.sh; do . "$file"; done

join() { exec fieldhop join "$NETWORK" --key-file /run/mesh.key "${PATIENT[@]}" "$@"; }
start() { join --name laptop "$@" >/tmp/laptop.log 2>&1 & laptop=$!; check "the laptop joins" grep -q Ctrl-C /tmp/laptop.log; }
stop() { kill "$laptop"; wait "$laptop"; }

boot() {
  mount -t proc none /proc; mount -t sysfs none /sys; mount -t tmpfs none /run; mount -t tmpfs none /tmp
  ln -s /proc/self/fd /dev/fd
  # Deno's caches on the host are large, and may be in the middle of a change.
  mkdir -p /root/.cache; mount -t tmpfs none /root/.cache
  modprobe -a tun algif_hash algif_skcipher ccm ctr cmac ecb cbc md4 des_generic 2>/dev/null
  modprobe mac80211_hwsim radios=7; insmod /strict_radios.ko
  for radio in 0 1 2 3 4 5 6; do driver wlan$radio brcmfmac; done
  ip link set lo up
  for user in messagebus systemd-resolve sshd; do useradd -r $user 2>/dev/null; done
  groupadd -r netdev 2>/dev/null
  rm -f /etc/resolv.conf /etc/machine-id; : >/etc/resolv.conf; dbus-uuidgen >/etc/machine-id
  mount -t debugfs none /sys/kernel/debug
  in_range 0 3 1; in_range 1 1 2; in_range 2 2 4; in_range 3 3; in_range 4 4; in_range 5; in_range 6
  (umask 077; echo "fieldhop-key-1 $(head -c32 /dev/urandom | sha256sum | cut -c-64)" >/run/mesh.key)
  for radio in 1 2 3 4 5 6; do
    ip netns add r$radio; inside r$radio ip link set lo up; iw phy phy$radio set netns name r$radio
  done
  printf 'network={\nssid="home"\nkey_mgmt=NONE\n%b\n}\n' 'mode=2\nfrequency=2412' >/run/home.conf
  printf 'ctrl_interface=/run/wpa_supplicant\nnetwork={\nssid="home"\nkey_mgmt=NONE\n}\n' >/run/client.conf
  inside r3 wpa_supplicant -B -i wlan3 -c /run/home.conf >/dev/null
  mkdir -p /run/dbus; bus=$(dbus-daemon --system --print-pid)
}

other() {
  local radio=$1; shift; export -f join
  ip netns exec r$radio bash -c '. /checks.sh; join "$@"' - --name r$radio --state-dir /run/r$radio "$@" >/tmp/r$radio.log 2>&1 &
  other[radio]=$!
}
others() { other 1 "$@"; other 2 "$@"; }
stop_others() { if ((${#other[@]})); then kill "${other[@]}"; wait "${other[@]}"; fi; other=(); }

# What the router's own code reads of the stations, and what iw does, in one form.
our_stations() { bundled stations wlan0 | sort -u; }
iw_stations() {
  iw dev wlan0 station dump | awk '
    /^Station/ { station = $2 }
    /tx (packets|retries|failed):/ { print station, $2, $3 }
    /^\tsignal avg:/ { print station, "signal:", $3 }
    /tx bitrate:.*MBit/ { print station, $2, int($3 * 1000 + 0.5) }' | sort
}
agrees_with_iw() { local ours; ours=$(our_stations); [[ $ours ]] && diff <(echo "$ours") <(iw_stations); }
router_agrees_with_iw() {
  local rate=$(iw_stations | awk '/bitrate/ { print $3 }')
  says "\"bandwidthKbps\": ?$rate\b" fieldhop qos 10.109.0.2 --min-bandwidth 500kbit --json
}

is_reported() {
  rm -f /tmp/report.tar.gz; fieldhop report /tmp/report.tar.gz
  tar -xzOf /tmp/report.tar.gz | tr -d '\n' |
    grep -P '"driver": "mac80211_hwsim".*"width": "20 MHz".*"combinations".*"hardware": "02-00-00-xx.*tx bitrate'
}

stations() {
  local radio routers=()
  for radio in 0 1; do
    local there=; ((radio)) && there="inside r$radio"
    $there iw dev wlan$radio set type ibss; $there ip link set wlan$radio up
    $there ip address add 192.168.9.1$radio/24 dev wlan$radio
    $there iw dev wlan$radio ibss join figures 2437 HT20 fixed-freq 02:00:00:00:00:99
  done
  check "two radios share a cell" ping -c100 -i0.02 -W5 192.168.9.11
  check "a station's figures agree with iw" agrees_with_iw
  check "and so does the rest that is read" says "^agreed: IBSS" reads_as_iw
  check "a report has the driver, the width and the station" is_reported

  local up=(fieldhop up --open "${PATIENT[@]}")
  "${up[@]}" wlan0 --address 10.109.0.1/16 >/tmp/laptop.log 2>&1 & routers+=($!)
  ip netns exec r1 "${up[@]}" wlan1 --address 10.109.0.2/16 --link-rate wlan1=1Gbit --state-dir /run/r1 >/tmp/r1.log 2>&1 & routers+=($!)
  check "routers run on them" ping -c3 -W10 10.109.0.2
  check "and one gives the rate that iw does" router_agrees_with_iw
  kill "${routers[@]}"; wait "${routers[@]}"

  check "the other radio is still known" ping -c1 -W5 192.168.9.11
  ip neighbour replace 192.168.9.11 lladdr 02:00:00:00:01:00 dev wlan0
  inside r1 ip link set wlan1 down; ping -c5 -i0.1 -W1 192.168.9.11 >/dev/null
  check "frames to a radio that has gone count as failed" says "failed: [1-9]" our_stations
  ip link set wlan0 down
  for radio in 0 1; do
    local there=; ((radio)) && there="inside r$radio"
    $there ip address flush dev wlan$radio; $there iw dev wlan$radio set type managed
  done
}

network_manager() {
  start_udev
  mkdir -p /run/systemd; SYSTEMD_LOG_TARGET=console /lib/systemd/systemd-resolved >/tmp/resolved.log 2>&1 & local resolved=$!
  ln -sf /run/systemd/resolve/stub-resolv.conf /etc/resolv.conf
  check "systemd-resolved runs" test -s /etc/resolv.conf
  start_network_manager
  check "doctor names the radio's modes and its holder" says "NetworkManager holds wlan0" fieldhop doctor
  check "a forbidden channel is refused" says "among: 1, 2" fieldhop join x --open --channel 52
  check "and changes nothing" is_home

  others; start
  check "the device is in the cell" says "type IBSS" iw dev wlan0 info
  check "under the name as it was typed" says 'ssid camp; \$\(x\) "' iw dev wlan0 info
  check "NetworkManager has let go" says unmanaged nmcli device show wlan0
  check "the far laptop is two hops away" says "r2 +2 " fieldhop peers
  check "NAME.mesh resolves through systemd-resolved, and answers" says "from r2.mesh .*ttl=63" ping -c1 -W10 r2.mesh
  check "the search for an address's name ends at Fieldhop's server" says "not found" resolvectl query 10.109.0.77
  ip link set wlan0 down
  check "the cell is joined again after the link goes down" ping -c1 -W5 r2.mesh
  date -s "-3 days" >/dev/null
  check "a step of the clock changes nothing" ping -c1 -W10 r2.mesh
  stop
  check "on exit, NetworkManager connects at home again" is_home
  check "and the name is gone" lacks mesh resolvectl domain

  start --mode hotspot
  check "a hotspot tells of the cell beside it" grep -q "also runs here in IBSS mode" /tmp/laptop.log
  check "NetworkManager leaves its interfaces alone" lacks "^fh0.*(connect|unavailable)" nmcli device
  kill -9 "$laptop"; wait "$laptop" 2>/dev/null
  check "after kill -9, the helper gives the device back" is_home
  start; helper=$(pgrep -P "$laptop"); kill -STOP "$laptop"; kill -9 "$helper" "$laptop"; wait "$laptop" 2>/dev/null
  check "killing both leaves the device in the cell" says "type IBSS" iw dev wlan0 info
  check "leave undoes that" fieldhop leave
  check "and NetworkManager connects at home again" is_home
  stop_managers; kill $resolved; wait $resolved
  rm /etc/resolv.conf; : >/etc/resolv.conf
}

supplicant() {
  [[ ${other[1]} ]] || others
  wpa_supplicant -i wlan0 -c /run/client.conf >/dev/null & local supplicant=$!
  check "wpa_supplicant connects at home" is_home
  start
  check "it was taken from wpa_supplicant" grep -q "from wpa_supplicant" /tmp/laptop.log
  check "NAME.mesh resolves through resolv.conf" ping -c1 -W10 r2.mesh
  local far=$(ping -4nc1 -W10 r2.mesh | grep -om1 '10\.109\.[0-9.]*')
  check "a QoS route is judged by the radios' rates" says "met with .* Mbit/s" fieldhop qos "$far" --min-bandwidth 500kbit
  stop
  check "wpa_supplicant connects at home again" is_home
  check "resolv.conf is as it was" test ! -s /etc/resolv.conf
  kill $supplicant; wait $supplicant
}

iwd() {
  [[ ${other[1]} ]] || others
  start_iwd
  start
  check "it was taken from iwd" grep -q "from iwd" /tmp/laptop.log
  check "the mesh works" ping -c1 -W10 r2.mesh
  stop
  check "iwd connects at home again" is_home
  stop_managers
}

alternatives() {
  stop_others
  rfkill block 0
  check "a radio that is switched off is reported" says "rfkill unblock" fieldhop join x --open
  rfkill unblock 0
  others --mode mesh; start --mode mesh
  check "802.11s carries the mesh, by our hops and not its own" says "ttl=63" ping -c1 -W10 r2.mesh
  stop; stop_others
}

# Not among the usual parts, as ufw is slow to start here.
firewall() {
  [[ ${other[1]} ]] || others
  start
  cp /usr/share/ufw/ufw.conf /usr/share/ufw/iptables/*.rules /etc/ufw/
  for family in iptables ip6tables; do
    for tool in "" -restore -save; do ln -sf xtables-nft-multi /usr/sbin/$family$tool; done
  done
  check "ufw starts" ufw --force enable
  check "the firewall keeps the mesh out" says "Nobody answered" fieldhop peers
  check "the router says so" grep -q "firewall (ufw) drops" /tmp/laptop.log
  check "doctor adds rules in ufw's words" says "ufw allow in on wlan0" fieldhop doctor --fix
  check "they let the mesh in" ping -c1 -W10 r2.mesh
  check "and doctor is content" says "ok +firewall" fieldhop doctor
}

# It comes last, as systemd becomes process 1. systemd.sh goes on from there.
systemd() {
  [[ ${other[1]} ]] || others
  other 5 --mode hotspot; check "another laptop is a hotspot" grep -q Ctrl-C /tmp/r5.log
  kill "$bus"; udevadm control --exit 2>/dev/null; rm -rf /run/dbus /run/systemd /run/NetworkManager
  # Nothing starts that this machine has enabled for itself.
  rm -rf /etc/systemd/system/* /etc/fstab /etc/init.d/* /lib/systemd/system/{sysinit,multi-user}.target.wants /.dockerenv
  cat >/etc/systemd/system/checks.service <<END
[Unit]
Wants=dbus.service systemd-udevd.service systemd-journald.service
After=dbus.service systemd-udevd.service
[Service]
Environment=passed=$passed
ExecStart=/bin/bash /systemd.sh
StandardOutput=tty
END
  exec /lib/systemd/systemd --unit=checks.service --show-status=no
}

boot
PARTS=(stations readings hotspot two_radios alternatives hotspot_iwd hotspot_network_manager hotspot_usb)
PARTS+=(network_manager supplicant iwd systemd)
for part in "${@:-${PARTS[@]}}"; do $part; done
finish
