package database

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"alertnet/internal/setting"
)

// Config is the `database` section of a site's file.
type Config struct {
	// Postgres is the URL of this site's own server and database. Its role must be a superuser.
	Postgres string         `yaml:"postgres"`
	Password setting.Secret `yaml:"password"`
	// Listen is the HOST:PORT where clients connect.
	Listen string `yaml:"listen"`
	// AppendOnly is read by init, and holds for the database's life.
	AppendOnly []string `yaml:"append_only"`
	// Certificate and Key name PEM files that serve clients in place of the site's own.
	Certificate string `yaml:"certificate"`
	Key         string `yaml:"key"`
}

// Validate returns every mistake, each as a setting.Problem.
func (c *Config) Validate() error {
	var problems []error
	blame := func(key, format string, args ...any) {
		problems = append(problems, setting.Invalid(key, format, args...))
	}
	if u, err := url.Parse(c.Postgres); err != nil || u.Scheme != "postgres" && u.Scheme != "postgresql" || len(u.Path) < 2 {
		blame("postgres", "want this site's own server and database, like postgres://postgres@127.0.0.1:5432/gauges")
	} else if _, has := u.User.Password(); has || u.Query().Has("password") {
		blame("postgres", "holds a password: give that as password: {env: NAME} or {file: PATH}")
	} else if strings.Contains(u.Host, ",") {
		blame("postgres", "names several servers: give only this site's own")
	} else if u.Host == c.Listen && c.Listen != "" {
		blame("listen", "is the server's own address: choose another port, like 6432")
	}
	_, port, err := net.SplitHostPort(c.Listen)
	if _, notNumber := strconv.ParseUint(port, 10, 16); err != nil || notNumber != nil {
		blame("listen", "want the HOST:PORT where clients connect, like 127.0.0.1:6432")
	}
	for i, table := range c.AppendOnly {
		if strings.TrimSpace(table) == "" {
			blame(fmt.Sprint("append_only.", i), "want a table's name, like readings")
		} else if slices.Contains(c.AppendOnly[:i], table) {
			blame(fmt.Sprint("append_only.", i), "%q is listed twice", table)
		}
	}
	if c.Certificate == "" && c.Key != "" {
		blame("key", "needs its certificate, in database.certificate")
	} else if c.Certificate != "" && c.Key == "" {
		blame("certificate", "needs its private key, in database.key")
	}
	return errors.Join(problems...)
}

// url returns Postgres with the password, which is read afresh so that it can be changed under a running site.
func (c *Config) url() (string, error) {
	password, err := c.Password.Read()
	if err != nil {
		return "", fmt.Errorf("database.password: %w", err)
	}
	u, err := url.Parse(c.Postgres)
	if err != nil || password == "" {
		return c.Postgres, err
	}
	u.User = url.UserPassword(u.User.Username(), password)
	return u.String(), nil
}
