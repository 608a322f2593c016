#!/usr/bin/env bash
# usage: check_python.sh PYTHON WHEEL [SOURCE]...
# Installs the wheel, and then each source (by default the checkout and its last commit, which are compiled), into a
# new virtual environment, and runs the README's example and the command there.
set -euo pipefail

python=$1
wheel=$(realpath "$2")
checkout=$(cd "$(dirname "$0")/../.." && pwd)
sources=("$wheel" "${@:3}")
(($# > 2)) || sources+=("$checkout" "git+file://$checkout")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# The first block of Python, and the block of output after it.
awk '/^```python/ && !seen++ { file = "example.py"; next }
     /^```output/ && seen && !shown++ { file = "expected"; next }
     /^```/ { file = "" }
     file { print > file }' "$checkout/README.md"

echo "== The wheel carries its libraries"
"$python" -m zipfile --list "$wheel" | grep 'associon.libs/librocksdb'

# Each source is compiled at the relative paths and with the flags for which ccache has the objects of build/.
# pip clones under TMPDIR.
export CMAKE_CXX_COMPILER_LAUNCHER=ccache SKBUILD_BUILD_DIR=build-wheel SKBUILD_CMAKE_DEFINE=ASSOCION_WERROR=ON
export CXX=${CXX:-c++} TMPDIR=$work
for source in "${sources[@]}"; do
  echo "== pip install $source"
  rm -rf place
  "$python" -m venv place
  if [[ -d $source ]]; then base=$source; else base=$work; fi
  CCACHE_BASEDIR=$base place/bin/pip install --quiet --disable-pip-version-check "$source"
  (cd place && bin/python ../example.py) | diff - expected
  place/bin/associon "$checkout/samples/family.assoc" | diff - "$checkout/samples/family.out"
done

echo "package: all is well with $wheel"
