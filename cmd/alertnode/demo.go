package main

import (
	"os/signal"
	"syscall"
	"time"

	"alertnet/internal/demo"
)

func demoCommand() command {
	return command{
		name: "demo", summary: "Watch three sites handle a flood, a race and a cut link",
		about:   "The sites are real, on free loopback ports, and stay up for exploring until Ctrl-C. Their data\nis in a temporary directory, which is then removed.",
		example: "alertnode demo",
		setup: func(s *session) action {
			var o demo.Options
			s.flags.BoolVar(&o.Once, "once", false, "exit after the last step; with status 1 if any went wrong")
			s.flags.BoolVar(&o.Database, "database", false, "show the replicated database instead; needs PostgreSQL's programs")
			return func([]string) error {
				if !o.Once && isTerminal(s.stdout.Writer) {
					o.Pause = 700 * time.Millisecond
				}
				// A closed pipe or terminal must not leave the temporary directory behind.
				signal.Ignore(syscall.SIGPIPE)
				defer s.interruptible(syscall.SIGHUP)()
				return demo.Run(s.ctx, s.stdout, o)
			}
		},
	}
}
