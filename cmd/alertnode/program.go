package main

import (
	"embed"
	"runtime"
	"strings"

	"github.com/spf13/pflag"

	"alertnet/internal/version"
)

// completeWord is the hidden command that the shells' scripts call with the words typed so far.
const completeWord = "__complete"

//go:embed completion
var completions embed.FS

func programCommands() []command {
	return []command{{
		name: "version", summary: "Print this program's version",
		example: "alertnode version",
		setup: func(s *session) action {
			s.jsonFlag()
			return func([]string) error {
				platform := runtime.GOOS + "/" + runtime.GOARCH
				if s.json {
					return s.printJSON(map[string]string{"version": version.String(), "go": runtime.Version(), "platform": platform})
				}
				s.say("alertnode %s (%s, %s)", version.String(), runtime.Version(), platform)
				return nil
			}
		},
	}, {
		name: "completion", args: "bash|zsh|fish", summary: "Print a script that completes commands and flags",
		example: "source <(alertnode completion bash)\nalertnode completion fish > ~/.config/fish/completions/alertnode.fish",
		setup: func(s *session) action {
			return func(args []string) error {
				script, err := completions.ReadFile("completion/alertnode." + args[0])
				if err != nil {
					return usagef("shell %q: want bash, zsh or fish", args[0])
				}
				_, err = s.stdout.Write(script)
				return err
			}
		},
	}}
}

// complete prints what the last of words could become. With nothing printed, the shell offers files.
func (s *session) complete(words []string) error {
	if len(words) == 0 {
		return nil
	}
	before, partial := words[:len(words)-1], words[len(words)-1]
	if len(before) > 0 && before[0] == "help" {
		before = before[1:]
	}
	var choices []string
	c, rest, found := find(before)
	switch {
	case found && strings.HasPrefix(partial, "-"):
		s.prepare(c)
		s.flags.VisitAll(func(f *pflag.Flag) { choices = append(choices, "--"+f.Name) })
		choices = append(choices, "--help")
	case c.name == "completion" && len(rest) == 0:
		choices = strings.Split(c.args, "|")
	case len(before) <= 1:
		choices = wordsAfter(strings.Join(before, ""))
	}
	for _, choice := range choices {
		if strings.HasPrefix(choice, partial) {
			s.say("%s", choice)
		}
	}
	return nil
}
