#!/usr/bin/env bash
# Puts Gazebo Harmonic from conda-forge into the folder $1 (3 GB), and builds the small bridge's pipe there.
set -euo pipefail
prefix=$(realpath "$1")
here=$(dirname "$0")

# Without a graphics card, Mesa renders the sensors.
missing=()
[[ $(/sbin/ldconfig -p) == *libEGL_mesa* ]] || missing+=(libegl1 libegl-mesa0 libgl1-mesa-dri)
command -v g++ >/dev/null || missing+=(g++)
command -v pkg-config >/dev/null || missing+=(pkg-config)
command -v ip >/dev/null || missing+=(iproute2)
if [ ${#missing[@]} -gt 0 ]; then
  [ "$(id -u)" = 0 ] || { echo "First run: sudo apt install ${missing[*]}" >&2; exit 1; }
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi

if [ ! -x "$prefix/bin/gz" ]; then
  command -v micromamba >/dev/null || { echo "Gazebo is installed with micromamba, which is missing" >&2; exit 1; }
  micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge gz-sim8
fi

if [ "$here/pipe.cc" -nt "$prefix/bin/pipe" ]; then
  read -ra flags < <(PKG_CONFIG_PATH="$prefix/lib/pkgconfig:$prefix/share/pkgconfig" pkg-config --cflags --libs gz-transport13)
  g++ "$here/pipe.cc" -o "$prefix/bin/pipe" "${flags[@]}" -Wl,-rpath,"$prefix/lib" -Wl,--allow-shlib-undefined
  protos="$prefix/share/gz/gz-msgs10/protos"
  "$prefix/bin/protoc" --proto_path "$protos" --include_imports --descriptor_set_out "$prefix/messages.pb" "$protos"/gz/msgs/*.proto
fi
