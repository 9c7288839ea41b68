package alertnode

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/internal/refusal"
	"alertnet/internal/replica"
)

// Config describes one site. ID and DataDir are required.
type Config struct {
	// ID is the site's short name.
	ID string
	// DataDir holds the store, and is made if it is missing.
	DataDir string
	// Listen is the HOST:PORT for peers and raw CAP, and HTTP that of the API
	// and the console. Each defaults to a free port on loopback.
	Listen, HTTP string
	// Peers maps the other sites' IDs to their addresses. An empty address
	// names a site that this one does not dial.
	Peers map[string]string
	// Timing is "lan" (the default) or "wan". Use the same at every site.
	Timing string
	// ConfigFile is the YAML file of sensors, feeds and notifications.
	ConfigFile string

	// Bundle is the site's certificate bundle. It turns on mutual TLS between
	// sites, and HTTPS. On loopback, plain HTTP is answered too.
	Bundle string
	// HTTPSCert and HTTPSKey serve HTTPS with the operator's own certificate.
	HTTPSCert, HTTPSKey string
	// Insecure allows listening beyond loopback without TLS and credentials.
	Insecure bool

	// Log defaults to logrus's standard logger.
	Log logrus.FieldLogger

	// now is the wall clock, which tests set wrong.
	now func() time.Time
}

// checked returns the configuration with its defaults filled in.
func (c Config) checked() (Config, error) {
	const freePort = "127.0.0.1:0"
	c.Listen, c.HTTP = cmp.Or(c.Listen, freePort), cmp.Or(c.HTTP, freePort)
	c.Timing = strings.ToLower(cmp.Or(c.Timing, "lan"))
	if c.Log == nil {
		c.Log = logrus.StandardLogger()
	}
	if c.now == nil {
		c.now = time.Now
	}
	// Every site can then be given the same list.
	c.Peers = maps.Clone(c.Peers)
	delete(c.Peers, c.ID)
	switch {
	case c.DataDir == "":
		return c, errors.New("the site needs a data directory")
	case c.Timing != "lan" && c.Timing != "wan":
		return c, fmt.Errorf("timing %q: want lan or wan", c.Timing)
	case (c.HTTPSCert == "") != (c.HTTPSKey == ""):
		return c, errors.New("HTTPS needs both a certificate and its key")
	case len(c.Peers) >= replica.MaxSites:
		return c, fmt.Errorf("a network holds at most %d sites", replica.MaxSites)
	}
	for _, address := range []string{c.Listen, c.HTTP} {
		if _, _, err := net.SplitHostPort(address); err != nil {
			return c, fmt.Errorf("address %q: want HOST:PORT", address)
		}
	}
	for id, address := range c.Peers {
		if err := refusal.CheckSiteID(id); err != nil {
			return c, err
		}
		if _, _, err := net.SplitHostPort(address); err != nil && address != "" {
			return c, fmt.Errorf("the address of site %s is %q: want HOST:PORT", id, address)
		}
	}
	return c, refusal.CheckSiteID(c.ID)
}
