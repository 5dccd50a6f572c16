# Runs a command while a database server from Debian's "sid" suite is up. with-mysql and with-mariadb source this file.
#
# The server and its libraries are unpacked into a cache folder, so nothing is installed on the system. The script
# that sources this sets `name`, `packages` and the first `port` to try, defines `start_server`, and calls `run_with_server`.
set -euo pipefail

fail() {
  echo "$*" >&2
  exit 1
}

cache=${XDG_CACHE_HOME:-$HOME/.cache}/sequelize-contents
root=$cache/${name,,}
children=()

clean_up() {
  # The server's data is thrown away, so it need not shut down in order.
  [ -z "${server:-}" ] || { kill -KILL "$server" && wait "$server"; } 2>/dev/null || true
  rm -rf "$work"
}

# Prints the address of the archive from which this machine gets its own Debian release.
debian_archive() {
  local release
  release=$(. /etc/os-release && [ "$ID" = debian ] && echo "$VERSION_CODENAME") || return 0
  apt-get indextargets --no-release-info --format '$(REPO_URI)' 'Created-By: Packages' "Release: $release" 'Component: main' |
    sed -n 1p
}

download_server() {
  local archive apt=$work/apt
  archive=$(debian_archive 2>/dev/null)
  [ -n "$archive" ] || fail "This machine has no Debian package source to get $name from."
  echo "Downloading $name into $root" >&2
  mkdir -p "$apt"/{lists/partial,archives/partial,empty}
  touch "$apt/status"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $archive sid main" >"$apt/sources.list"
  local options=(
    -qq -o "Dir::State=$apt" -o "Dir::State::status=$apt/status" -o "Dir::Cache=$apt"
    -o "Dir::Etc::SourceList=$apt/sources.list" -o "Dir::Etc::SourceParts=$apt/empty"
    -o "Dir::Etc::PreferencesParts=$apt/empty" -o "APT::Sandbox::User=$(id -un)"
    -o Acquire::Languages=none -o Acquire::Retries=3
  )
  apt-get "${options[@]}" update --error-on=any >&2
  apt-get "${options[@]}" install --yes --download-only --no-install-recommends "${packages[@]}" >&2
  # The folder gets its name last, so an interrupted download is never taken for a whole one.
  rm -rf "$root.partial"
  for package in "$apt"/archives/*.deb; do dpkg-deb --extract "$package" "$root.partial"; done
  mv "$root.partial" "$root"
}

is_listening() { (: <>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

# Sets `daemon` to the command that runs a server's program on the temporary data folder.
set_daemon() {
  local loader
  loader=$(find "$root"/usr/lib/*-linux-gnu* -maxdepth 1 -name 'ld-linux*' -print -quit)
  # The server needs a newer C library than the system has, so it runs through the loader that came with it.
  daemon=(
    "$loader" --library-path "$(dirname "$loader"):$root/usr/lib/mysql/private" "$root/usr/sbin/$1"
    --no-defaults "--basedir=$root/usr" "--datadir=$work/data" "--tmpdir=$work" "--user=$(id -un)"
    "--log-error=$work/server.log"
  )
}

# Starts `daemon` on a free port, with further options, and waits until it is ready.
listen() {
  local started=$SECONDS
  while is_listening $port; do port=$((port + 1)); done
  "${daemon[@]}" --bind-address=127.0.0.1 --port=$port "--socket=$work/socket" "$@" 9>&- &
  server=$!
  until grep -qs "Version: .*port: $port" "$work/server.log"; do
    kill -0 $server 2>/dev/null && [ $((SECONDS - started)) -lt 300 ] || fail "$name did not start: $(cat "$work/server.log")"
    sleep 0.2
  done
  echo "$name $(sed -n "s/.*Version: '\([^']*\)'.*/\1/p" "$work/server.log") is on port $port" >&2
}

run_with_server() {
  [ $# -gt 0 ] || fail "Usage: $0 COMMAND [ARGUMENT...]"
  work=$(mktemp -d)
  trap clean_up EXIT
  trap 'kill "${children[@]}" 2>/dev/null || true; exit 143' TERM INT

  # The lock keeps two runs from downloading at once, or from choosing the same port.
  mkdir -p "$cache"
  exec 9>"$root.lock"
  flock 9
  [ -d "$root" ] || download_server
  start_server
  exec 9>&-

  # Bash handles a signal only between commands, unless it is in `wait`.
  "$@" <&0 &
  children=($!)
  wait $!
}
