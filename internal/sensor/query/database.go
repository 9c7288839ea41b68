package query

import (
	"errors"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
)

// A Database is a checked address. Printing it shows no password.
type Database struct {
	file   string
	server *url.URL
}

// driveAfterSlash matches the path of sqlite:///C:/gauges.db.
var driveAfterSlash = regexp.MustCompile(`^/[A-Za-z]:[/\\]`)

// ParseDatabase reads an address. A relative SQLite path is taken from dir.
// Its errors never quote the address, which may hold a password.
func ParseDatabase(address, dir string) (Database, error) {
	scheme, rest, _ := strings.Cut(strings.TrimSpace(address), ":")
	switch strings.ToLower(scheme) {
	case "sqlite", "sqlite3":
		return parseFile(rest, dir)
	case "postgres", "postgresql":
		return parseServer("postgres:" + rest)
	case "mysql", "mariadb":
		return parseServer("mysql:" + rest)
	}
	return Database{}, errors.New("must start with sqlite://, postgres:// or mysql://")
}

func parseFile(rest, dir string) (Database, error) {
	path, _, _ := strings.Cut(strings.TrimPrefix(rest, "//"), "?")
	if unescaped, err := url.PathUnescape(path); err == nil {
		path = unescaped
	}
	if driveAfterSlash.MatchString(path) {
		path = path[1:]
	}
	if path == "" {
		return Database{}, errors.New("names no file: write it like sqlite:///var/lib/gauges.db")
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	return Database{file: filepath.Clean(path)}, nil
}

func parseServer(address string) (Database, error) {
	server, err := url.Parse(address)
	// An @ past the host means that a password with / ? or # in it was cut in two.
	if err != nil || server.Opaque != "" || server.Fragment != "" || server.User == nil && strings.Contains(address, "@") {
		return Database{}, errors.New("is not an address like postgres://USER@HOST:PORT/NAME; give a password with password: {env: NAME} or {file: PATH}")
	}
	return Database{server: server}, nil
}

// String returns the address without its user and options.
func (d Database) String() string {
	if d.server == nil {
		return "sqlite://" + filepath.ToSlash(d.file)
	}
	return d.server.Scheme + "://" + d.server.Host + d.server.Path
}

// HoldsPassword reports whether a password is written into the address.
func (d Database) HoldsPassword() bool { return d.password() != "" }

func (d Database) password() string {
	if d.server == nil {
		return ""
	}
	if password, given := d.server.User.Password(); given {
		return password
	}
	return d.server.Query().Get("password")
}

func (d Database) dialect() dialect {
	switch {
	case d.server == nil:
		return sqliteDialect{}
	case d.server.Scheme == "postgres":
		return postgresDialect{}
	}
	return &mysqlDialect{}
}

// withoutPassword is the address that a driver may see, and so may quote.
func (d Database) withoutPassword() *url.URL {
	server := *d.server
	if server.User != nil {
		server.User = url.User(server.User.Username())
	}
	if options := server.Query(); options.Has("password") {
		options.Del("password")
		server.RawQuery = strings.ReplaceAll(options.Encode(), "+", "%20")
	}
	return &server
}
