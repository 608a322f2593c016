#!/bin/bash
# How format-1 was written. A new format gets a folder of its own beside it.
set -euo pipefail
cd "$(dirname "$0")"
associon=$1
database=$2
"$associon" -d "$database" values.assoc rules.assoc
"$associon" -d "$database" shapes.dl
# The last commit stays in the log, as after a crash.
coproc writer { exec "$associon" -d "$database"; }
echo '(edge, 3, 4); non (many, 7, ?). print done.' >&"${writer[1]}"
read -r <&"${writer[0]}"
kill -KILL $!
