#!/usr/bin/env bash
# Checks the format of the console's JavaScript and CSS, and lints them, with Biome. The rules are in biome.json.
# It needs Node.js and npm, and installs Biome into .cache/ the first time. It is safe to run twice at once.
#
#   lint-console.sh         only checks
#   lint-console.sh --fix   formats, and applies the fixes that are safe
set -euo pipefail

cd "$(dirname "$0")/.."
version=2.6.11
folder="$PWD/.cache/biome-$version"
biome="$folder/node_modules/.bin/biome"

case "$*" in
  "") write=() ;;
  --fix) write=(--write) ;;
  *) echo "usage: lint-console.sh [--fix]" >&2; exit 2 ;;
esac

if ! command -v node >/dev/null || ! command -v npm >/dev/null; then
  echo "Missing: Node.js with npm. On Debian and Ubuntu: sudo apt-get install npm" >&2
  exit 1
fi

install_biome() {
  mkdir -p "$folder"
  exec 9<"$folder"
  if command -v flock >/dev/null; then flock 9; fi
  if ! "$biome" --version >/dev/null 2>&1; then
    echo "Installing Biome $version (once) ..." >&2
    # Its only dependency is its own binary, at the same exact version, so there is no lock file to keep.
    npm install --prefix "$folder" --no-save --ignore-scripts --no-audit --no-fund --loglevel=error \
      "@biomejs/biome@$version" >&2
  fi
  exec 9<&-
}

install_biome
exec "$biome" check --error-on-warnings ${write[@]+"${write[@]}"} daemon/http/console/page
