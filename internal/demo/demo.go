// Package demo tells the story of one flood on three real sites.
//
// The sites run in this process, with their stores in a temporary directory,
// and reach each other over TCP through lines that can be slowed and cut. All
// that the story says it has read from their APIs, and a step that does not
// turn out as promised is an error.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"alertnet/internal/display"
)

const (
	// patience bounds each wait. It is far more than any needs, to allow for a busy machine.
	patience     = 30 * time.Second
	pollInterval = 10 * time.Millisecond
	indent       = "   "
)

// Options say how the story is told.
type Options struct {
	// Once stops the sites after the last step. Otherwise they run until the context ends.
	Once bool
	// Pause comes after each step, for a reader.
	Pause time.Duration
	// Database tells the story of the replicated database instead.
	Database bool
}

// A story holds what later steps need from earlier ones.
type story struct {
	network
	ctx context.Context
	out io.Writer

	gaugeAlert, warning, update, isolatedAlert string
	incident                                   string
	onCall                                     string
	// winner won the race for the incident, and is then cut off.
	winner *site
}

// Run tells the story on out, and removes all that it made.
func Run(ctx context.Context, out io.Writer, o Options) (err error) {
	s := &story{ctx: ctx, out: out}
	steps, suggest := s.steps(), s.suggest
	if o.Database {
		if s.servers, err = findServers(ctx); err != nil {
			return err
		}
		other := &databaseStory{s, map[string]string{}}
		steps, suggest = other.steps(), other.suggest
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	if err := s.start(); err != nil {
		return err
	}
	began := time.Now()
	for i, step := range steps {
		fmt.Fprintf(out, "%d. %s\n", i+1, step.title)
		if err := step.run(); err != nil {
			return cmp.Or(ctx.Err(), fmt.Errorf("step %d went wrong: %w\nthe sites last logged:\n%s", i+1, err, s.lastLogLines()))
		}
		fmt.Fprintln(out)
		if err := s.sleep(o.Pause); err != nil {
			return err
		}
	}
	fmt.Fprintf(out, "Every step went as promised, in %.1f s.\n", time.Since(began).Seconds())
	if o.Once {
		return nil
	}
	return s.linger(suggest)
}

type step struct {
	title string
	run   func() error
}

func (s *story) steps() []step {
	return []step{
		{"Three sites start, each with its own store, and find each other over TCP", s.found},
		{"A rota says who is on call", s.setRota},
		{"A river gauge rises in SQLite, and a phone is paged", s.raiseGauge},
		{"An Update never overtakes its alert, even over a slow link", s.slowLink},
		{"Alerts about one flood become one incident", s.correlate},
		{"Two sites race to select the incident", s.race},
		{"The winner's site is cut off", s.cut},
		{"Work goes on at both sides of the cut", s.workApart},
		{"The links return", s.heal},
		{"A warning in two languages is approved and signed", s.approve},
		{"A warning for the whole catchment is related to the floods within it", s.catchment},
		{"What one desk prepares, every site knows", s.prepare},
		{"The matrix clock says who holds what", s.matrix},
	}
}

func (s *story) linger(suggest func()) error {
	fmt.Fprintln(s.out, "\nThe sites stay up until you press Ctrl-C. Open a console:")
	for _, site := range s.sites {
		s.say("site %s  %s", site.id, site.URL())
	}
	fmt.Fprintln(s.out, "Or try, in another terminal (from a checkout, `go run ./cmd/alertnode` stands for `alertnode`):")
	s.say("export ALERTNODE_ADDR=%s", s.sites[0].URL())
	suggest()
	select {
	case <-s.ctx.Done():
	case <-s.sites[0].node.Done(): // stop gives the reason.
	case <-s.sites[1].node.Done():
	case <-s.sites[2].node.Done():
	}
	return nil
}

func (s *story) suggest() {
	s.say("alertnode incidents")
	s.say("alertnode incident %s", s.incident)
	s.say("alertnode watch --node %s", s.sites[2].URL())
	s.say(`alertnode inject --event Flood --severity Severe --place "Town Quay"`)
	s.say(`sqlite3 %s "UPDATE latest SET level = 5.4 WHERE gauge = 'ferry-steps'"`, s.path(gaugeFile))
}

func (s *story) say(format string, args ...any) {
	fmt.Fprintln(s.out, indent+display.Line(fmt.Sprintf(format, args...)))
}

func (s *story) show(table *display.Table) {
	table.Indent = indent + "  "
	table.Print(s.out)
}

func (s *story) sleep(d time.Duration) error {
	select {
	case <-s.ctx.Done():
		return s.ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// await asks each of the sites in turn until check finds nothing wrong there.
func (s *story) await(sites []*site, check func(*site) error) error {
	deadline := time.Now().Add(patience)
	for _, site := range sites {
		for err := check(site); err != nil; err = check(site) {
			if time.Now().After(deadline) {
				return fmt.Errorf("site %s, after %s: %w", site.id, patience, err)
			}
			if err := s.sleep(pollInterval); err != nil {
				return err
			}
		}
	}
	return nil
}

// expect turns a promise that does not hold into an error.
func expect(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf(format, args...)
}

func since(t time.Time) time.Duration { return time.Since(t).Round(time.Millisecond) }
