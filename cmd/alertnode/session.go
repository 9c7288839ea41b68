package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"alertnet/internal/client"
	"alertnet/internal/textfile"
)

// A session is one run of one command, with all that it may touch.
type session struct {
	ctx    context.Context
	stdin  io.Reader
	stdout *output
	stderr io.Writer
	getenv func(string) string

	command command
	flags   *pflag.FlagSet
	json    bool

	// wantsSite is set by siteFlags, and site is then ready when the action runs.
	wantsSite bool
	options   client.Options
	tokenFile string
	site      *client.Client
}

// interruptible turns the first SIGINT or SIGTERM into the end of s.ctx, for a
// command that must tidy up. A second one kills the program.
func (s *session) interruptible(also ...os.Signal) (stop func()) {
	s.ctx, stop = signal.NotifyContext(s.ctx, append(also, os.Interrupt, syscall.SIGTERM)...)
	context.AfterFunc(s.ctx, stop)
	return stop
}

func (s *session) jsonFlag() { s.flags.BoolVar(&s.json, "json", false, "print JSON") }

// siteFlags declares what every command that calls a site takes.
func (s *session) siteFlags() {
	s.jsonFlag()
	s.addressFlags()
}

func (s *session) addressFlags() {
	s.wantsSite = true
	s.flags.StringVar(&s.options.Address, "node", "", "`ADDR`: the site's HTTP address (or ALERTNODE_ADDR; default "+client.DefaultAddress+")")
	s.flags.StringVar(&s.tokenFile, "token-file", "", "read your token from `FILE` (or set ALERTNODE_TOKEN)")
	s.flags.StringVar(&s.options.CAFile, "ca", "", "use HTTPS, and trust the authority in `FILE` (or ALERTNODE_CA)")
}

func (s *session) connect() (err error) {
	o := &s.options
	if s.flags.Changed("node") && strings.TrimSpace(o.Address) == "" {
		// An unset shell variable must not send an alert to some other site.
		return usagef("--node is empty: %v", client.ErrAddress)
	}
	o.Address = cmp.Or(o.Address, s.getenv("ALERTNODE_ADDR"))
	o.CAFile = cmp.Or(o.CAFile, s.getenv("ALERTNODE_CA"))
	o.Token = strings.TrimSpace(s.getenv("ALERTNODE_TOKEN"))
	if s.tokenFile != "" {
		text, err := textfile.Read(s.tokenFile)
		if err != nil {
			return fmt.Errorf("read the token: %w", err)
		}
		if o.Token = strings.TrimSpace(string(text)); o.Token == "" {
			return fmt.Errorf("%s is empty: it should hold what `alertnode token add` printed", s.tokenFile)
		}
	}
	if strings.ContainsFunc(o.Token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return fmt.Errorf("%s must hold the token alone, on one line", cmp.Or(s.tokenFile, "ALERTNODE_TOKEN"))
	}
	if s.site, err = client.New(*o); errors.Is(err, client.ErrAddress) {
		return usagef("--node or ALERTNODE_ADDR: %v", err)
	}
	return err
}

// byFlag declares --by, and returns a function that gives the caller's name.
func (s *session) byFlag() func() (string, error) {
	by := s.flags.String("by", "", "who you are, as a `NAME` (or ALERTNODE_BY; a token's name replaces it)")
	return func() (string, error) {
		name := strings.TrimSpace(cmp.Or(*by, s.getenv("ALERTNODE_BY")))
		if name == "" && s.options.Token == "" {
			return "", usagef("say who you are with --by NAME")
		}
		return name, nil
	}
}

// required fails unless each of the flags has a value.
func (s *session) required(names ...string) error {
	for _, name := range names {
		if f := s.flags.Lookup(name); !f.Changed || strings.TrimSpace(f.Value.String()) == "" {
			value, _ := pflag.UnquoteUsage(f)
			return usagef("--%s %s is required", name, value)
		}
	}
	return nil
}

// get fetches an answer and presents it.
func get[T any](s *session, path string, query url.Values, render func(T)) error {
	var answer json.RawMessage
	if err := s.site.Get(s.ctx, path, query, &answer); err != nil {
		return err
	}
	return present(s, answer, render)
}

// post sends a request and presents the answer.
func post[T any](s *session, path string, request any, render func(T)) error {
	var answer json.RawMessage
	if err := s.site.Post(s.ctx, path, request, &answer); err != nil {
		return err
	}
	return present(s, answer, render)
}

// present renders an answer for people. --json passes it on whole, with any
// fields that a newer site has added.
func present[T any](s *session, answer json.RawMessage, render func(T)) error {
	if s.json {
		return s.printJSON(answer)
	}
	var value T
	if err := json.Unmarshal(answer, &value); err != nil {
		return fmt.Errorf("read the site's answer: %w", err)
	}
	render(value)
	return nil
}
