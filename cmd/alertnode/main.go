// Alertnode runs one site of an alert network, and is the command line of any
// site. `alertnode help` lists its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"

	"alertnet/internal/client"
	"alertnet/internal/display"
)

// The exit statuses.
const (
	exitDone = iota
	exitFailed
	exitUsage
	exitRefused
	exitPending
)

func main() {
	if len(os.Args) > 1 && os.Args[1] == "run" {
		relaxTimers()
		paceCollector()
	}
	s := &session{ctx: context.Background(), stdin: os.Stdin, stdout: &output{Writer: os.Stdout}, stderr: os.Stderr, getenv: os.Getenv}
	os.Exit(s.execute(os.Args[1:]))
}

// execute runs one command line, and returns the exit status.
func (s *session) execute(args []string) int {
	err := s.dispatch(args)
	if s.site != nil {
		s.site.Close()
	}
	if err == nil && s.stdout.err != nil {
		err = fmt.Errorf("write the result: %w", s.stdout.err)
	}
	if err == nil {
		return exitDone
	}
	status := statusOf(err)
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	if message := err.Error(); message != "" {
		fmt.Fprintln(s.stderr, "alertnode:", display.Block(message, "  "))
	}
	if status == exitUsage && s.command.name != "" {
		fmt.Fprintf(s.stderr, "Usage: %s\nTry `alertnode %s --help`.\n", s.command.synopsis(), s.command.name)
	}
	return status
}

func statusOf(err error) int {
	if e, ok := errors.AsType[exit](err); ok {
		return e.status
	}
	if client.StatusOf(err) == http.StatusAccepted {
		return exitPending
	}
	return exitFailed
}

// An exit is an error with its own status. It has no message if the output has said it all.
type exit struct {
	status  int
	message string
}

func (e exit) Error() string { return e.message }

func usagef(format string, args ...any) error { return exit{exitUsage, fmt.Sprintf(format, args...)} }

// needsMajority reads the error of a call that the other sites must agree to.
func needsMajority(err error) error {
	if client.StatusOf(err) == http.StatusServiceUnavailable {
		return exit{exitPending, err.Error()}
	}
	return err
}
