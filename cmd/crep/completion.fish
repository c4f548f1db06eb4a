# Completion for crep. In config.fish: crep completion fish | source
function __crep_candidates
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    $words[1] completion --candidates -- $words[2..] "$current" 2>/dev/null
end
complete -c crep -n __fish_is_first_arg -f
complete -c crep -a '(__crep_candidates)'
