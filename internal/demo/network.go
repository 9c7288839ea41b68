package demo

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/sirupsen/logrus"

	"alertnet/alertnode"
	"alertnet/internal/client"
	"alertnet/internal/linkproxy"
)

const siteCount = 3

type site struct {
	*client.Client
	id   string
	node *alertnode.Node
	// lines lead to the other sites, by their IDs. Both ends share one.
	lines map[string]*linkproxy.Proxy
}

// A network is three sites in a full mesh, and what lies around them.
type network struct {
	dir   string
	log   *os.File
	sites []*site
	// The story of the flood has a valley, and that of the database has servers.
	valley  *valley
	servers *servers
}

// start leaves whatever it has made for stop, also after an error.
func (n *network) start() (err error) {
	if n.dir, err = os.MkdirTemp("", "alertnode-demo-"); err != nil {
		return fmt.Errorf("make a temporary directory: %w", err)
	}
	if n.log, err = os.Create(n.path("sites.log")); err != nil {
		return err
	}
	if n.servers == nil {
		if n.valley, err = openValley(n.dir); err != nil {
			return err
		}
	}
	log := logrus.New()
	log.SetOutput(n.log)
	for number := 1; number <= siteCount; number++ {
		if err := n.startSite(strconv.Itoa(number), log); err != nil {
			return err
		}
	}
	return nil
}

// startSite has a site dial those that run already, and no others, so that each pair has one line to slow or cut.
func (n *network) startSite(id string, log *logrus.Logger) (err error) {
	s := &site{id: id, lines: map[string]*linkproxy.Proxy{}}
	config := alertnode.Config{ID: id, DataDir: n.path("site-" + id), Peers: map[string]string{}, Log: log.WithField("site", id)}
	for later := len(n.sites) + 2; later <= siteCount; later++ {
		config.Peers[strconv.Itoa(later)] = ""
	}
	for _, earlier := range n.sites {
		line, err := linkproxy.Start(earlier.node.PeerAddr())
		if err != nil {
			return err
		}
		earlier.lines[id], s.lines[earlier.id], config.Peers[earlier.id] = line, line, line.Addr()
	}
	config.ConfigFile = n.configOf(id)
	var rules []byte
	if n.servers != nil {
		rules, err = n.servers.start(id, n.path("postgres-"+id))
	} else {
		rules, err = n.valley.configuration(settings{Site: id})
	}
	if err != nil {
		return err
	}
	if err := os.WriteFile(config.ConfigFile, rules, 0o600); err != nil {
		return err
	}
	if s.node, err = alertnode.Start(config); err != nil {
		return fmt.Errorf("start site %s: %w", id, err)
	}
	n.sites = append(n.sites, s)
	s.Client, err = client.New(client.Options{Address: s.node.URL()})
	return err
}

func (n *network) path(name string) string { return filepath.Join(n.dir, name) }

func (n *network) configOf(id string) string { return n.path("site-" + id + ".yaml") }

func (n *network) lastLogLines() string {
	const shown = 15
	text, _ := os.ReadFile(n.path("sites.log")) // Without it, the error stands alone.
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	return strings.Join(lines[max(0, len(lines)-shown):], "\n")
}

func (n *network) stop() error {
	var errs []error
	for _, s := range n.sites {
		if s.Client != nil {
			s.Close()
		}
		errs = append(errs, s.node.Close())
	}
	for _, s := range n.sites {
		for id, line := range s.lines {
			if id > s.id {
				line.Close()
			}
		}
	}
	if n.servers != nil {
		errs = append(errs, n.servers.stop())
	}
	if n.valley != nil {
		errs = append(errs, n.valley.close())
	}
	if n.log != nil {
		errs = append(errs, n.log.Close())
	}
	return errors.Join(append(errs, os.RemoveAll(n.dir))...)
}
