function __alertnode_choices
	set -l partial (commandline -ct)
	alertnode __complete (commandline -opc)[2..] "$partial" 2>/dev/null
end
complete -c alertnode -f -n '__alertnode_choices | string length -q' -a '(__alertnode_choices)'
