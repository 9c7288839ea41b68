_alertnode() {
	local IFS=$'\n'
	COMPREPLY=($(alertnode __complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null))
}
complete -o default -F _alertnode alertnode
