# Bash completion for associon.

_associon() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
  local options='--db --execute -i -F -D --jobs --format --header --read-only --seed --param --timeout --max-memory
    --max-rounds --quiet --version --help'
  # Bash makes three words of --format=csv.
  if [[ $word == = ]]; then
    word=
  elif [[ $before == = ]]; then
    before=${COMP_WORDS[COMP_CWORD - 2]}
  fi

  COMPREPLY=()
  case $before in
    -d | --db | -F | -D) mapfile -t COMPREPLY < <(compgen -d -- "$word") ;;
    --format) mapfile -t COMPREPLY < <(compgen -W 'table tsv csv json jsonl assoc' -- "$word") ;;
    -e | --execute | -j | --jobs | --seed | --param | --timeout | --max-memory | --max-rounds) ;;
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
