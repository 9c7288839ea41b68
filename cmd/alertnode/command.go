package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"alertnet/internal/config"
)

// A command is one thing that the program does. Its name has one or two words.
type command struct {
	name string
	// args names the arguments: NAME is required, [NAME] is optional, and NAME... repeats.
	args    string
	summary string
	about   string
	example string
	// setup declares the flags on the session, and returns what runs once they are parsed.
	setup func(*session) action
}

type action func(args []string) error

type group struct {
	title    string
	commands []command
}

func groups() []group {
	return []group{
		{"Start", []command{demoCommand(), runCommand()}},
		{"Alerts", slices.Concat([]command{validateCommand(), injectCommand()}, alertCommands(), []command{watchCommand()})},
		{"Templates", templateCommands()},
		{"Approval", draftCommands()},
		{"Incidents", append(incidentCommands(), reportCommand(), figuresCommand(), timelinesCommand())},
		{"Ownership", append(claimCommands(), objectCommands()...)},
		{"On call", rotaCommands()},
		{"Planned work", silenceCommands()},
		{"The network", append(statusCommands(), siteCommands()...)},
		{"Sensors and configuration", slices.Concat(sensorCommands(), feedCommands(), configCommands())},
		{"The replicated database", databaseCommands()},
		{"Data", dataCommands()},
		{"Security", slices.Concat(staffCommands(), tlsCommands(), tokenCommands())},
		{"The program", programCommands()},
	}
}

func commands() (all []command) {
	for _, g := range groups() {
		all = append(all, g.commands...)
	}
	return all
}

// find returns the command that args begin with, and the rest of args.
func find(args []string) (c command, rest []string, found bool) {
	for words := min(2, len(args)); words > 0; words-- {
		for _, c := range commands() {
			if slices.Equal(strings.Fields(c.name), args[:words]) {
				return c, args[words:], true
			}
		}
	}
	return command{}, args, false
}

// wordsAfter lists the second words of the commands that begin with first, or all first words if it is empty.
func wordsAfter(first string) (words []string) {
	for _, c := range commands() {
		head, tail, _ := strings.Cut(c.name, " ")
		if first == "" && !slices.Contains(words, head) {
			words = append(words, head)
		} else if head == first && tail != "" {
			words = append(words, tail)
		}
	}
	return words
}

func isHelp(arg string) bool { return arg == "help" || arg == "--help" || arg == "-h" }

func (s *session) dispatch(args []string) error {
	switch {
	case len(args) == 0:
		printOverview(s.stderr, "")
		return exit{status: exitUsage}
	case isHelp(args[0]) && (len(args) == 1 || isHelp(args[1])):
		printOverview(s.stdout, "")
		return nil
	case isHelp(args[0]):
		args = append(slices.Clone(args[1:]), "--help")
	case args[0] == "--version":
		args = []string{"version"}
	case args[0] == completeWord:
		return s.complete(args[1:])
	}
	c, rest, found := find(args)
	if !found {
		return s.unknown(args)
	}
	run := s.prepare(c)
	if err := s.flags.Parse(rest); errors.Is(err, pflag.ErrHelp) {
		s.printHelp()
		return nil
	} else if err != nil {
		return s.flagMistake(err)
	}
	if err := c.checkArgs(s.flags.Args()); err != nil {
		return err
	}
	if s.wantsSite {
		if err := s.connect(); err != nil {
			return err
		}
	}
	return run(s.flags.Args())
}

func (s *session) prepare(c command) action {
	s.command, s.flags = c, pflag.NewFlagSet(c.name, pflag.ContinueOnError)
	s.flags.SetOutput(io.Discard)
	s.flags.SortFlags = false
	return c.setup(s)
}

func (s *session) unknown(args []string) error {
	first := args[0]
	choices := wordsAfter(first)
	switch {
	case strings.HasPrefix(first, "-"):
		return usagef("the command comes before its flags, as in `alertnode status --node 127.0.0.1:8002`")
	case first == "" || len(choices) == 0:
		return usagef("unknown command %q;%s `alertnode help` lists the commands", first, didYouMean(first, "", wordsAfter("")))
	case len(args) > 1 && isHelp(args[1]):
		printOverview(s.stdout, first+" ")
		return nil
	case len(args) > 1 && !strings.HasPrefix(args[1], "-"):
		return usagef("unknown command %q;%s `alertnode %s` takes %s", first+" "+args[1], didYouMean(args[1], first+" ", choices), first, strings.Join(choices, ", "))
	}
	printOverview(s.stderr, first+" ")
	return exit{status: exitUsage}
}

func didYouMean(word, prefix string, choices []string) string {
	synonyms := map[string]string{
		"start": "run", "serve": "run", "send": "inject", "publish": "inject", "list": "alerts", "ls": "alerts", "tail": "watch",
		"release": "deselect", "claim": "select", "check": "validate", "delete": "remove", "create": "add", "addr": "node", "url": "node",
	}
	meant := synonyms[strings.ToLower(word)]
	if !slices.Contains(choices, meant) {
		meant = config.Nearest(word, choices)
	}
	if meant == "" {
		return ""
	}
	return fmt.Sprintf(" did you mean %q?", prefix+meant)
}

func (s *session) flagMistake(err error) error {
	missing, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return usagef("%v", err)
	}
	name := missing.GetSpecifiedName()
	if letters := missing.GetSpecifiedShortnames(); letters != "" {
		name, _, _ = strings.Cut(letters, "=")
	}
	var names []string
	s.flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	if hint := didYouMean(name, "--", names); hint != "" {
		return usagef("%v;%s", err, hint)
	}
	if missing.GetSpecifiedShortnames() != "" {
		return usagef("%v; put -- before an argument that begins with a dash", err)
	}
	return usagef("%v", err)
}

func (c command) checkArgs(args []string) error {
	names := strings.Fields(c.args)
	for i, name := range names {
		if (i >= len(args) || args[i] == "" && name != "VALUE") && !strings.HasPrefix(name, "[") {
			return usagef("%s is missing", strings.TrimSuffix(name, "..."))
		}
	}
	if len(args) <= len(names) || strings.Contains(c.args, "...") {
		return nil
	}
	if hint := didYouMean(args[0], c.name+" ", wordsAfter(c.name)); hint != "" {
		return usagef("unknown command %q;%s", c.name+" "+args[0], hint)
	}
	return usagef("unexpected argument %q", args[len(names)])
}
