# shellcheck shell=bash
# Installing and building, for the scripts beside this one. They run in the project's root.

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

# packages_in <lists>: a deal.II of the user's own brings its own MPI.
packages_in() {
  local own='^$'
  [ -z "${DEAL_II_DIR:-}" ] || own='^$|^libdeal\.ii|openmpi|^mpi-default'
  sed -e 's/#.*//' -e 's/[[:space:]]//g' "$@" | grep -Ev "$own" | sort -u
}

# install_missing <lists>
install_missing() {
  local package missing=() as_root=()
  if ! command -v apt-get >/dev/null; then
    echo "There is no apt here, so nothing is installed. The equivalents of these Debian packages are needed:"
    packages_in "$@" | xargs echo " "
    return
  fi
  for package in $(packages_in "$@"); do
    dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0

  echo "Missing packages: ${missing[*]}"
  if [ "$(id -u)" != 0 ]; then
    if ! command -v sudo >/dev/null || ! sudo true; then
      echo "Installing them needs root or sudo. Going on, in case they are here in another form."
      return
    fi
    as_root=(sudo)
  fi
  local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=600)
  "${apt[@]}" update || echo "Some package lists could not be updated. Trying with those that are here."
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
}

# install_for_building <further lists>
install_for_building() {
  local list lists=("$@")
  for list in utils/packages/*.txt; do
    [[ $list =~ /(test|package|fuzz)\.txt$ ]] || lists+=("$list")
  done
  install_missing "${lists[@]}"
}

# leave_sudo <command>: only installing needs root; the build and the results should belong to the user.
leave_sudo() {
  if [ "$(id -u)" = 0 ] && [ "${SUDO_UID:-0}" != 0 ] && [ -z "$(find . ! -uid "$SUDO_UID" -print -quit)" ]; then
    exec env PATH="$PATH:/usr/sbin:/sbin" runuser -u "$SUDO_USER" -- "$@"
  fi
}

# The cores that we may use, without their hardware threads.
physical_cores() {
  local cores allowed
  allowed=$(utils/jobs 0)
  cores=$(lscpu --parse=socket,core 2>/dev/null | grep -v '^#' | sort -u | wc -l) || cores=$allowed
  echo $((cores < allowed ? cores : allowed))
}

# build <folder> <CMake options>: builds everything, or $TARGET.
build() {
  local folder=$1 cache launcher=
  shift
  if cache=$(ccache -k cache_dir 2>/dev/null) && mkdir -p "$cache" 2>/dev/null && [ -w "$cache" ]; then
    launcher=ccache
  fi
  local options=("$@" "-DCMAKE_CXX_COMPILER_LAUNCHER=$launcher")
  if [ ! -f "$folder/CMakeCache.txt" ] && command -v ninja >/dev/null; then
    options+=(-GNinja)
  fi
  [ -z "${DEAL_II_DIR:-}" ] || options+=("-DDEAL_II_DIR=$DEAL_II_DIR")
  # With these, a clone in another place finds the same cache entries.
  export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1
  export CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime
  # ccache does not know what -march=native means, and machines may share a home.
  CCACHE_NAMESPACE=$(awk '/^(flags|Features)/ {print; exit}' /proc/cpuinfo | cksum)
  export CCACHE_NAMESPACE
  cmake -S . -B "$folder" "${options[@]}"
  cmake --build "$folder" --target "${TARGET:-all}" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(utils/jobs 1500)}"
}
