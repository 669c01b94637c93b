#!/bin/sh
# Copies this unpacked tree under a prefix, or removes what was copied there.
set -eu
usage="Usage: sudo ./install.sh [PREFIX]              install, into /usr/local unless given
       sudo ./install.sh --uninstall [PREFIX]  remove it; messages and settings stay

A copy of this script is installed as PREFIX/lib/fieldhop/install.sh."
fail() { printf 'error: %s\n%s\n' "$1" "$2" >&2; exit 1; }

here="$(dirname "$(readlink -f "$0")")"
action=install prefix=
for word; do
  case "$word" in
    -h | --help) echo "$usage"; exit ;;
    --uninstall) action=uninstall ;;
    -*) fail "There is no option $word" "Add --help to see what there is." ;;
    *) [ -z "$prefix" ] || fail "Two prefixes are given" "Give one."; prefix=$word ;;
  esac
done
if [ -z "$prefix" ] && [ -f "$here/installed" ]; then prefix=$here/../..; fi
prefix="$(readlink -m "${prefix:-/usr/local}")"
list=$prefix/lib/fieldhop/installed
# Under any other prefix it is one user's, and nothing outside that is touched.
case "$(id -u):$prefix" in 0:/usr | 0:/usr/* | 0:/opt | 0:/opt/*) is_system=yes ;; *) is_system= ;; esac

remove() {
  while read -r file; do rm -f "$prefix/$file"; done <"$list"
  rm "$list"
  find "$prefix/lib/fieldhop" "$prefix/share/doc/fieldhop" -depth -type d -empty -delete
}

if [ $action = uninstall ]; then
  [ -f "$list" ] || fail "Fieldhop is not installed in $prefix" "Name the prefix that it was installed in."
  [ -w "$list" ] || fail "This user may not write to $prefix" "Run with sudo."
  [ -z "$is_system" ] || sh "$prefix/lib/fieldhop/system.sh" stop "$prefix"
  remove
  echo "Removed Fieldhop from $prefix. Your identity and messages stay in /var/lib/fieldhop."
  exit
fi

[ -d "$here/lib/fieldhop" ] || fail "This is not an unpacked package" "Add --uninstall, or run the package's own install.sh."
[ "$here" != "$prefix" ] || fail "The package already lies in $prefix" "Run bin/fieldhop there, or name another prefix."
umask 022
{ mkdir -p "$prefix/lib/fieldhop" && [ -w "$prefix/lib/fieldhop" ]; } 2>/dev/null ||
  fail "This user may not write to $prefix" "Run with sudo, or name another prefix."
# A router that is running keeps the files that it has open.
[ ! -f "$list" ] || remove
mkdir -p "$prefix/lib/fieldhop"
(cd "$here" && find bin lib share ! -type d) >"$list"
# File by file, since a folder there may be a symbolic link, as share/man often is.
while read -r file; do
  folder=$(readlink -m "$(dirname "$prefix/$file")")
  mkdir -p "$folder"
  cp -P --remove-destination "$here/$file" "$folder"
done <"$list"
cp "$here/install.sh" "$prefix/lib/fieldhop/" && echo lib/fieldhop/install.sh >>"$list"
sed -i "s|/usr/bin/fieldhop|$prefix/bin/fieldhop|" "$prefix/lib/systemd/system/fieldhop.service"
[ -z "$is_system" ] || sh "$prefix/lib/fieldhop/system.sh" set-up
echo "Installed $prefix/bin/fieldhop"
