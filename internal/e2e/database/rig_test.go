package database

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/linkproxy"
	"alertnet/internal/testing/proctest"
)

var await = proctest.Await

func TestMain(m *testing.M) {
	flag.Func("postgres", "take PostgreSQL's programs from this `folder`", func(folder string) error {
		if _, err := os.Stat(filepath.Join(folder, "initdb")); err != nil {
			return err
		}
		// The sites inherit it, and so find the matching pg_dump.
		return os.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
	})
	flag.Parse()
	if os.Getenv("ALERTNODE_LONG") != "1" {
		fmt.Println("skipped: these tests run with ALERTNODE_LONG=1")
		return
	}
	proctest.Main(m)
}

// A rig is three sites, with the IDs 1 to 3, that all dial each other.
type rig []*site

type setup struct {
	// existing is run at the first site's server before init.
	existing string
	// everywhere is run at every server before init. It is for roles.
	everywhere string
	// config has more lines for the database section, like "append_only: [readings]".
	config []string
	// quick has a lost site left out within two seconds. Without it, a stall of a busy machine evicts nobody.
	quick bool
}

// startRig returns once all three copies are ready.
func startRig(t testing.TB, with setup) rig {
	t.Helper()
	r := planRig(t, with)
	r.found()
	return r
}

// found starts the sites of a planned rig, and the database.
func (r rig) found() {
	r[0].t.Helper()
	for _, s := range r {
		s.start()
	}
	r.awaitView()
	r[0].command(0, "database", "init")
	r.awaitReady()
}

// planRig starts the servers, and no site.
func planRig(t testing.TB, with setup) (r rig) {
	t.Helper()
	for i := range 3 {
		s := newSite(t, strconv.Itoa(i+1), with)
		if with.everywhere != "" {
			s.server.Exec(with.everywhere)
		}
		r = append(r, s)
	}
	for _, s := range r {
		for _, other := range r.without(s) {
			s.peers[other.id] = other.addProxy(&other.inbound)
		}
	}
	if with.existing != "" {
		execute(t, connect(t, r[0].directURL()), with.existing)
	}
	return r
}

func (r rig) without(sites ...*site) rig {
	return slices.DeleteFunc(slices.Clone(r), func(s *site) bool { return slices.Contains(sites, s) })
}

// awaitView waits until just these sites are active.
func (r rig) awaitView() {
	r[0].t.Helper()
	for _, s := range r {
		await(s.t, fmt.Sprintf("site %s to be in a view of %d", s.id, len(r)), func() bool {
			now := s.status()
			return now.Primary && len(now.Active) == len(r)
		})
	}
}

func (r rig) awaitReady() {
	r[0].t.Helper()
	for _, s := range r {
		s.awaitState("ready")
	}
}

// cut resets the links between a site and all the others, and every new one.
func (r rig) cut(s *site) { r.eachLink(s, (*linkproxy.Proxy).Cut) }

// blackHole loses all that passes between a site and the others, and tells nobody.
func (r rig) blackHole(s *site) {
	r.eachLink(s, func(p *linkproxy.Proxy) {
		p.BlackHole(linkproxy.Forward)
		p.BlackHole(linkproxy.Back)
	})
}

func (r rig) heal() {
	for _, s := range r {
		r.eachLink(s, (*linkproxy.Proxy).Heal)
	}
}

func (r rig) eachLink(s *site, visit func(*linkproxy.Proxy)) {
	for _, other := range r.without(s) {
		visit(s.peers[other.id])
		visit(other.peers[s.id])
	}
}

// requireEqual waits until the copies are the same, as read from the servers themselves, and returns what they hold.
func (r rig) requireEqual() contents {
	t := r[0].t
	t.Helper()
	var urls []string
	for _, s := range r {
		urls = append(urls, s.directURL())
	}
	held, err := awaitSame(proctest.Patience, urls...)
	require.NoError(t, err)
	return held
}
