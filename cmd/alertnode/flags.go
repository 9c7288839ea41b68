package main

import (
	"strings"
	"time"

	"alertnet/internal/setting"
)

// A duration reads as it does in the configuration file, so 30d works too.
type duration time.Duration

func (d *duration) Set(text string) error { return (*setting.Duration)(d).UnmarshalText([]byte(text)) }
func (d *duration) Type() string          { return "duration" }

func (d *duration) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (s *session) durationFlag(value *time.Duration, name string, preset time.Duration, usage string) {
	*value = preset
	s.flags.Var((*duration)(value), name, usage)
}

// oneOf fails if a flag was given a value that is not among choices, and else gives it their spelling.
func (s *session) oneOf(name string, choices ...string) error {
	flag := s.flags.Lookup(name)
	if !flag.Changed {
		return nil
	}
	for _, choice := range choices {
		if strings.EqualFold(choice, flag.Value.String()) {
			return flag.Value.Set(choice)
		}
	}
	last := len(choices) - 1
	return usagef("--%s %q: want %s or %s", name, flag.Value, list(choices[:last]), choices[last])
}
