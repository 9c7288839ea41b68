package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/linkproxy"
	"alertnet/internal/testing/proctest"
)

// A site is an ID and a data directory, through any number of starts.
//
// Each start picks free ports, and others reach it only through proxies that
// follow it. So no port is ever chosen first and bound later.
type site struct {
	t     testing.TB
	id    string
	dir   string
	flags []string
	token string
	// program is what its next start runs.
	program string
	// peers has the proxy to each site that it dials, and nil for the other sites that it names.
	peers map[string]*linkproxy.Proxy
	// inbound lead to its peer port, and fronts to its HTTP port.
	inbound, fronts []*linkproxy.Proxy

	process *process
	earlier []*process
	// ports is nil while it is down.
	ports atomic.Pointer[ports]
}

type ports = proctest.Ports

func newSite(t testing.TB, id string, flags ...string) *site {
	s := &site{t: t, id: id, dir: filepath.Join(t.TempDir(), "data"), flags: flags, program: *binary, peers: map[string]*linkproxy.Proxy{}}
	t.Cleanup(func() {
		if t.Failed() {
			lines := strings.Split(s.log(), "\n")
			t.Logf("the log of site %s ends:\n%s", id, strings.Join(lines[max(len(lines)-30, 0):], "\n"))
		}
	})
	return s
}

func (s *site) arguments() []string {
	args := []string{"run", "--id", s.id, "--port", "0", "--data", s.dir, "--log-json"}
	for id, proxy := range s.peers {
		if proxy != nil {
			id += "=" + proxy.Addr()
		}
		args = append(args, "--peer", id)
	}
	return append(args, s.flags...)
}

// start returns once the site takes alerts.
func (s *site) start() *site {
	s.t.Helper()
	if s.process != nil {
		s.earlier = append(s.earlier, s.process)
	}
	s.process = spawnProgram(s.t, s.program, s.arguments()...)
	s.t.Cleanup(s.withdraw)
	bound := s.process.AwaitSite(s.t, s.id)
	s.ports.Store(&bound)
	s.aimProxies()
	return s
}

// withdraw comes before a site ends, since a stranger may get its ports next.
func (s *site) withdraw() {
	s.ports.Store(nil)
	s.aimProxies()
}

func (s *site) aimProxies() {
	var to ports
	if bound := s.ports.Load(); bound != nil {
		to = *bound
	}
	for _, proxy := range s.inbound {
		proxy.SetTarget(to.Listen)
	}
	for _, proxy := range s.fronts {
		proxy.SetTarget(strings.TrimPrefix(to.HTTP, "http://"))
	}
}

func (s *site) addProxy(to *[]*linkproxy.Proxy) *linkproxy.Proxy {
	proxy, err := linkproxy.Start("")
	require.NoError(s.t, err)
	s.t.Cleanup(proxy.Close)
	*to = append(*to, proxy)
	s.aimProxies()
	return proxy
}

// dials gives the site another's address, from its next start.
func (s *site) dials(other *site) { s.peers[other.id] = other.addProxy(&other.inbound) }

// publicURL is known before the site starts, and lasts through restarts.
func (s *site) publicURL() string { return "http://" + s.addProxy(&s.fronts).Addr() }

// kill is kill -9 of all the sites at once.
func kill(sites ...*site) {
	for _, s := range sites {
		s.t.Helper()
		s.withdraw()
		require.NoError(s.t, s.process.Cmd.Process.Kill(), "site %s had ended by itself", s.id)
	}
	for _, s := range sites {
		<-s.process.Ended
	}
}

// configure writes the site's configuration file, for its next start or reload.
func (s *site) configure(yaml string) *site {
	path := filepath.Join(filepath.Dir(s.dir), "site.yaml")
	if _, err := os.Stat(path); err != nil {
		s.flags = append(s.flags, "--config", path)
	}
	require.NoError(s.t, os.WriteFile(path, []byte(yaml), 0o600))
	return s
}

func (s *site) log() string {
	var text strings.Builder
	for _, p := range append(s.earlier, s.process) {
		if p != nil {
			text.WriteString(p.Stderr.String())
		}
	}
	return text.String()
}

func (s *site) awaitLog(text string) {
	s.t.Helper()
	await(s.t, "site "+s.id+" to log: "+text, func() bool { return strings.Contains(s.log(), text) })
}

// command runs one that calls this site, and requires an exit status.
func (s *site) command(status int, args ...string) (stdout, stderr string) {
	s.t.Helper()
	return run(s.t, status, append(args, "--node", s.ports.Load().HTTP)...)
}
