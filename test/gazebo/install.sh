#!/usr/bin/env bash
# Puts Gazebo Classic 11, from Debian 11, into a chroot at $1. Needs root and about 1.3 GB.
set -euo pipefail
root=$1
[ "$(id -u)" = 0 ] || { echo "Gazebo Classic runs in a chroot, which needs root" >&2; exit 1; }

if ! command -v debootstrap >/dev/null || ! command -v ip >/dev/null; then
  apt-get update -qq && apt-get install -y -qq debootstrap iproute2
fi
[ ! -e "$root/.ready" ] || exit 0
# On Debian, take the mirror that this machine already uses.
mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1)}
debootstrap --variant=minbase bullseye "$root" ${mirror:+"$mirror"}
for settings in /etc/apt/apt.conf.d/*prox*; do
  [ ! -e "$settings" ] || cp "$settings" "$root/etc/apt/apt.conf.d/"
done
DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y -qq --no-install-recommends gazebo gazebo-plugin-base libgl1-mesa-dri
touch "$root/.ready"
