#compdef crep
# Completion for crep. In ~/.zshrc, after compinit: source <(crep completion zsh)
_crep() {
  local -a candidates
  candidates=(${(f)"$("$words[1]" completion --candidates -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
  compadd -a candidates
  (( CURRENT == 2 )) || _files
}
compdef _crep crep
