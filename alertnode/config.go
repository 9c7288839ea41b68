package alertnode

import "github.com/sirupsen/logrus"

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
	// sites, and HTTPS if HTTP is beyond loopback.
	Bundle string
	// HTTPSCert and HTTPSKey serve HTTPS with the operator's own certificate.
	HTTPSCert, HTTPSKey string
	// Insecure allows listening beyond loopback without TLS and credentials.
	Insecure bool

	// Log defaults to logrus's standard logger.
	Log logrus.FieldLogger
}
