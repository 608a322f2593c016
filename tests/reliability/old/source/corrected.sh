#!/bin/bash
# How the first release wrote `corrected`. It left levels without a source in it, and lost rows of equal distance.
set -euo pipefail
associon=$1
database=$2
"$associon" -d "$database" -e '
rule (source, ?a) => (level, ?a, greatest 0).
rule (level, ?a, ?d) and (link, ?a, ?b, ?k) => (level, ?b, greatest max(?d, ?k)).
rule (level, ?a, ?) => (alerted, ?a).
rule (link, ?a, ?, ?) => (linked, ?a).
(source, a). (link, a, b, 5). (link, b, a, 1).
.program ties.dl ".decl e, best(a: number, b: number, w: number)\ne(1, 2, 1). e(1, 3, 2). e(2, 3, 1). e(3, 4, 1). best(1, 1, 0).\nbest(b, a, d + w) :- best(a, _, d), e(a, b, w).\nbest(n, _, d1) <= best(n, _, d2) :- d2 <= d1."' \
  -e 'non (source, a).'
