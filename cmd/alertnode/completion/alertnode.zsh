#compdef alertnode
_alertnode() {
	local -a choices
	choices=(${(f)"$(alertnode __complete "${(@)words[2,CURRENT]}" 2>/dev/null)"})
	if (( $#choices )); then compadd -a choices; else _files; fi
}
if [[ $funcstack[1] == _alertnode ]]; then _alertnode "$@"; else compdef _alertnode alertnode; fi
