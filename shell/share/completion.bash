# Bash completion for associon.

_associon() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
  local options='--db --execute -i --fact-dir --output-dir --jobs --format --header --read-only --follow --wait
    --keep-going --seed --param --text --timeout --max-memory --max-rounds --quiet --version --help --include-dir
    --macro --preprocessor --no-preprocessor --pragma --legacy --libraries --library-dir --word-size --profile
    --no-warn --dl-program --generate --generate-many --parse-errors --show'
  # Bash makes three words of --format=csv.
  if [[ $word == = ]]; then
    word=
  elif [[ $before == = ]]; then
    before=${COMP_WORDS[COMP_CWORD - 2]}
  fi

  COMPREPLY=()
  case $before in
    -d | --db | -F | --fact-dir | -D | --output-dir | -I | --include-dir | -L | --library-dir | -G | --generate-many)
      mapfile -t COMPREPLY < <(compgen -d -- "$word")
      ;;
    --word-size) mapfile -t COMPREPLY < <(compgen -W '32 64' -- "$word") ;;
    --format) mapfile -t COMPREPLY < <(compgen -W 'table tsv csv json jsonl assoc' -- "$word") ;;
    -e | --execute | -j | --jobs | --seed | --param | --timeout | --max-memory | --max-rounds) ;;
    --text | --wait | -M | --macro | -P | --pragma | -l | --libraries) ;;
    *)
      if [[ $word == -* ]]; then
        mapfile -t COMPREPLY < <(compgen -W "$options" -- "$word")
      else
        mapfile -t COMPREPLY < <(compgen -d -- "$word"; compgen -f -- "$word" | grep -E '\.(assoc|dl)$')
      fi
      ;;
  esac
}

complete -o filenames -F _associon associon
