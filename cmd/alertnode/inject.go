package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"alertnet/internal/client"
	"alertnet/internal/model"
)

// An injected is one line of `inject --json`.
type injected struct {
	File string `json:"file"`
	OK   bool   `json:"ok"`
	// Pending says that the site has it, but that --wait ran out.
	Pending bool `json:"pending,omitempty"`
	// Draft is the ID of a draft that was not sent, since it waits for approval.
	Draft string `json:"draft,omitempty"`
	model.Accepted
}

func injectCommand() command {
	return command{
		name: "inject", args: "[FILE|DIR|-...]", summary: "Send CAP files, or compose an alert from flags",
		about: "Files go in the order given, and a folder's in order of name. A bad file stops nothing, and\n" +
			"sending one twice is harmless. With no file, the flags describe an alert. A follow-up keeps\n" +
			"whatever its flags leave out. A draft that only waits for approval exits 4.",
		example: "alertnode inject --wait majority samples/alerts\n" +
			"alertnode inject --event Flood --severity Severe --area \"Town Quay\" --circle \"52.38,-2.32 3\" --expires 6h\n" +
			"alertnode inject --template river-flood --set river=Severn --place Bewdley --translate cy.event=Llifogydd\n" +
			"alertnode inject --update ID --severity Extreme --instruction \"Leave now.\"\n" +
			"alertnode inject --all-clear ID",
		setup: func(s *session) action {
			var o client.Injection
			s.flags.StringVar(&o.Wait, "wait", "", "`majority|all`: also wait until those sites hold it")
			s.durationFlag(&o.Timeout, "timeout", 5*time.Second, "wait for each file for up to this `DURATION`, then exit 4")
			s.flags.BoolVar(&o.Strict, "strict", false, "refuse whatever the OASIS schema refuses")
			drafting := s.drafting()
			s.siteFlags()
			return func(paths []string) error {
				if err := s.oneOf("wait", "majority", "all"); err != nil {
					return err
				}
				by, _ := s.flags.GetString("by")
				o.By = cmp.Or(by, s.getenv("ALERTNODE_BY"))
				switch flag := drafting.firstGiven(); {
				case flag != "" && len(paths) > 0:
					return usagef("--%s composes an alert, so it takes no file such as %q; put quotes round a value with spaces", flag, paths[0])
				case flag != "":
					return s.injectDraft(drafting, o)
				case len(paths) == 0:
					return usagef("name a file, a folder or - for standard input, or compose an alert with --event")
				}
				files := s.expand(paths)
				inputs := s.read(files, true)
				if !slices.ContainsFunc(files, func(in input) bool { return !in.regular }) {
					inputs = readAhead(inputs)
				}
				return inject(s, inputs, len(files), o)
			}
		},
	}
}

func (s *session) printInjected(line injected, o client.Injection) error {
	if s.json {
		return s.printJSON(line)
	}
	for _, p := range line.Problems {
		s.remark("%s", locate(line.File, p))
	}
	for _, receipt := range line.Alerts {
		verdict := "accepted"
		if receipt.Duplicate {
			verdict = "duplicate"
		}
		s.say("%s  %-9s  %s", receipt.ID, verdict, line.File)
	}
	if line.Pending {
		sites := map[string]string{"majority": "a majority of sites", "all": "every site"}[o.Wait]
		s.remark("%s: stored here, but not yet known to be at %s after %s; it will go on spreading", line.File, sites, o.Timeout)
	}
	return s.stdout.err
}

type tally struct{ inputs, accepted, duplicates, refused, pending int }

func (t *tally) add(line injected) {
	t.inputs++
	for _, receipt := range line.Alerts {
		if receipt.Duplicate {
			t.duplicates++
		} else {
			t.accepted++
		}
	}
	if !line.OK {
		t.refused++
	}
	if line.Pending {
		t.pending++
	}
}

func (t tally) String() string {
	return fmt.Sprintf("%s accepted, %d known already, %s refused", plural(t.accepted, "alert"), t.duplicates, plural(t.refused, "file"))
}
