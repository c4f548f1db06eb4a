# Completion for crep. In ~/.bashrc: source <(crep completion bash)
_crep() {
  local word
  COMPREPLY=()
  while IFS= read -r word; do COMPREPLY+=("$word"); done < <(
    "${COMP_WORDS[0]}" completion --candidates -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null
    if ((COMP_CWORD > 1)) && [[ ${COMP_WORDS[COMP_CWORD - 1]} != --* ]]; then compgen -f -- "${COMP_WORDS[COMP_CWORD]}"; fi
  )
}
complete -o default -o filenames -F _crep crep
