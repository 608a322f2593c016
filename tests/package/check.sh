#!/usr/bin/env bash
# Tries a .deb, and the last commit as a dependency, in a temporary folder. The system is left as it is.
set -euo pipefail

package=$(realpath "$1")
checkout=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
usr=$work/root/usr

# consume FOLDER [CMAKE OPTION]...
consume() {
  cmake -G Ninja -S consumer -B "$@" --log-level=WARNING
  ninja -C "$1" -j "$(nproc)" consumer
  ctest --test-dir "$1" --output-on-failure --no-tests=error
}

echo "== The package's dependencies can be met"
dpkg-deb --field "$package" Depends | grep libc6
apt-get install --simulate -qq --no-install-recommends "$package"

echo "== It holds every part"
dpkg-deb --extract "$package" root
ls "$usr"/{bin/associon,include/associon/associon.hpp} \
  "$usr"/share/{man/man1/associon.1,bash-completion/completions/associon,doc/associon/tutorial.md}

echo "== Its program runs a sample"
"$usr/bin/associon" -d family.db "$usr/share/associon/samples/family.assoc" >found
diff found <("$checkout/build/associon" "$checkout/samples/family.assoc")
grep -c . found

cp -r "$checkout/tests/package/consumer" .
echo "== find_package"
consume installed -DCMAKE_PREFIX_PATH="$usr"
grep "^associon_DIR:PATH=$usr" installed/CMakeCache.txt

echo "== FetchContent"
# With no build type nothing is optimised, which compiles several times faster.
consume fetched -DFETCH_FROM="file://$checkout" -DFETCH_COMMIT="$(git -C "$checkout" rev-parse HEAD)"

echo "package: all is well with $package"
