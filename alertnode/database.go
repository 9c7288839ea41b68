package alertnode

import (
	"cmp"
	"fmt"
	"reflect"
	"time"

	"alertnet/internal/database"
	"alertnet/internal/pki"
	"alertnet/internal/site"
)

// A databaseSetup is the `database` section as it was at the start. It outlasts the site's runs.
type databaseSetup struct {
	config database.Config
	// address has the port that the first run was given.
	address     string
	credentials *pki.Credentials
}

// setUpDatabase refuses to listen beyond loopback without TLS, even with --insecure.
func setUpDatabase(section *database.Config, cfg Config, s security) (d *databaseSetup, err error) {
	if section == nil {
		return nil, nil
	}
	d = &databaseSetup{config: *section, address: section.Listen, credentials: cmp.Or(s.https, s.bundle)}
	if section.Certificate != "" {
		if d.credentials, err = pki.LoadKeyPair(section.Certificate, section.Key); err != nil {
			return nil, fmt.Errorf("database.certificate: %w", err)
		}
	}
	if d.credentials == nil && !isLoopback(section.Listen) {
		return nil, fmt.Errorf("refusing to listen beyond loopback, since the database's port %s has no TLS: give database.certificate and database.key, "+
			"or run 'alertnode tls init' once and 'alertnode tls issue %s', and pass the file as --bundle", section.Listen, cfg.ID)
	}
	return d, nil
}

func (d *databaseSetup) open(s *site.Site, dataDir string) (*database.Service, error) {
	if d == nil {
		return nil, nil
	}
	listener, err := listen(d.address, "the database's clients", "database.listen")
	if err != nil {
		return nil, err
	}
	d.address = listener.Addr().String()
	parts := database.Parts{Config: d.config, Host: s.Host, Register: s.Register, Listener: listener, DataDir: dataDir}
	if d.credentials != nil {
		parts.TLS = d.credentials.HTTPS()
	}
	return database.New(parts)
}

// warnings is given the section in the file that was loaded last.
func (d *databaseSetup) warnings(latest *database.Config) (warnings []string) {
	if (d == nil) != (latest == nil) || d != nil && !reflect.DeepEqual(d.config, *latest) {
		warnings = append(warnings, "the `database` section has changed, and takes effect when the site is restarted")
	}
	if d != nil && d.config.Certificate != "" {
		if warning := d.credentials.Warning(time.Now()); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}
