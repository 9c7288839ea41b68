package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"alertnet/internal/config"
	"alertnet/internal/notify"
)

func configCommands() []command {
	return []command{{
		name: "config check", args: "[FILE]", summary: "Name the line of every mistake in a configuration file",
		about:   "It reads no secret and connects to nothing.",
		example: "alertnode config check site.yaml",
		setup: func(s *session) action {
			locate := s.configFlag()
			return func(args []string) error {
				path, rest, err := locate(args)
				if err != nil {
					return err
				} else if len(rest) > 0 {
					return usagef("name one file")
				}
				return s.checkConfig(path)
			}
		},
	}, {
		name: "notify test", args: "[FILE] [RECEIVER...]", summary: "Send a test notification to the receivers in a file",
		about:   "It needs no site, so it reads secrets from your own environment. With no name it tries all.",
		example: "alertnode notify test site.yaml duty",
		setup: func(s *session) action {
			site := s.flags.String("id", "test", "the site's `ID`, as the receiver will see it")
			return s.configFlags(func(file configuration, names []string) error { return s.testReceivers(file, names, *site) })
		},
	}}
}

// A configuration is a file that has no mistakes.
type configuration struct {
	*config.File
	path string
}

// configFlag takes the file as --config, as run does, or else as the first argument.
func (s *session) configFlag() func(args []string) (path string, rest []string, err error) {
	flag := s.flags.String("config", "", "the configuration `FILE`, in place of the argument")
	s.jsonFlag()
	return func(args []string) (string, []string, error) {
		switch {
		case *flag != "":
			return *flag, args, nil
		case len(args) > 0:
			return args[0], args[1:], nil
		}
		return "", nil, usagef("name the configuration file")
	}
}

func (s *session) configFlags(run func(file configuration, names []string) error) action {
	locate := s.configFlag()
	return func(args []string) error {
		path, names, err := locate(args)
		if err != nil {
			return err
		}
		file, err := config.Load(path)
		if err != nil {
			return err
		}
		return run(configuration{file, path}, names)
	}
}

// pick returns the items that have the given names, or all if none is given.
func pick[T any](file configuration, items []T, names []string, noun string, nameOf func(T) string) (picked []T, err error) {
	if len(items) == 0 {
		return nil, fmt.Errorf("%s has no %s", file.path, noun)
	}
	var known []string
	for _, item := range items {
		if known = append(known, nameOf(item)); len(names) == 0 || slices.Contains(names, nameOf(item)) {
			picked = append(picked, item)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%s has no %s named %q; it has %s", file.path, noun, name, list(known))
		}
	}
	return picked, nil
}

func (s *session) checkConfig(path string) error {
	file, err := config.Load(path)
	mistakes, wrong := errors.AsType[config.Mistakes](err)
	var outcome error
	if wrong {
		outcome = exit{status: exitFailed}
	} else if err != nil {
		return err
	}
	switch {
	case s.json:
		return cmp.Or(s.printJSON(map[string]any{"file": path, "ok": !wrong, "mistakes": append(config.Mistakes{}, mistakes...)}), outcome)
	case wrong:
		for _, mistake := range mistakes {
			s.say("%v", mistake)
		}
	default:
		s.say("%s: ok: %s, %s, %s, %s", path, plural(len(file.Sensors), "sensor rule"), plural(len(file.Feeds), "feed"),
			plural(len(file.Streams), "stream"), plural(len(file.Notify), "receiver"))
	}
	return outcome
}

func (s *session) testReceivers(file configuration, names []string, site string) error {
	receivers, err := pick(file, file.Receivers(""), names, "receiver", func(r notify.Receiver) string { return r.Name })
	if err != nil {
		return err
	}
	var outcome error
	for _, receiver := range receivers {
		line, verdict := map[string]any{"receiver": receiver.Name, "ok": true}, "delivered"
		if err := notify.Try(s.ctx, site, receiver); err != nil {
			line["ok"], line["error"], verdict = false, err.Error(), "FAILED: "+err.Error()
			outcome = exit{status: exitFailed}
		}
		if s.json {
			outcome = cmp.Or(s.printJSON(line), outcome)
		} else {
			s.say("%s: %s", receiver.Name, verdict)
		}
	}
	return outcome
}
