package sensor

import (
	"cmp"
	"errors"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"time"
	"unicode"

	"alertnet/internal/sensor/folder"
	"alertnet/internal/sensor/intake"
	"alertnet/internal/sensor/jsonpoll"
	"alertnet/internal/sensor/logger"
	"alertnet/internal/sensor/mqtt"
	"alertnet/internal/setting"
	"alertnet/internal/web"
)

const fromSQL, fromPush, fromMQTT, fromJSON, fromFolder = "sql", "push", "mqtt", "json", "folder"

// An Origin says where a rule's readings come from, if not from a database. docs/readings.md explains each key.
type Origin struct {
	Source string `yaml:"source"`

	Broker   string `yaml:"broker"`
	Topic    string `yaml:"topic"`
	ClientID string `yaml:"client_id"`
	Username string `yaml:"username"`
	CAFile   string `yaml:"ca_file"`
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`

	URL         string         `yaml:"url"`
	Contact     string         `yaml:"contact"`
	Token       setting.Secret `yaml:"token"`
	TokenHeader string         `yaml:"token_header"`
	Mapping     intake.Mapping `yaml:",inline"`

	Folder string           `yaml:"folder"`
	Files  string           `yaml:"files"`
	Settle setting.Duration `yaml:"settle"`
	CSV    logger.Options   `yaml:"csv"`
}

// sourceKeys lists the keys that are not for every source.
var sourceKeys = map[string]string{
	fromSQL:    "database query password",
	fromPush:   "csv",
	fromMQTT:   "broker topic client_id username password ca_file cert_file key_file rows fields",
	fromJSON:   "url contact token token_header ca_file rows fields",
	fromFolder: "folder files settle csv",
}

// chooseSource names the source, by its address if need be, and refuses the keys of any other.
func (p *plan) chooseSource(m *mistakes) {
	implied := fromSQL
	switch {
	case p.Database != "":
	case p.Broker != "":
		implied = fromMQTT
	case p.URL != "":
		implied = fromJSON
	case p.Folder != "":
		implied = fromFolder
	}
	before := len(*m)
	if p.Source = m.choose("source", p.Source, implied, fromPush, fromMQTT, fromJSON, fromFolder, fromSQL); len(*m) > before {
		return
	}
	given := map[string]any{
		"database": p.Database, "query": p.Query, "password": p.Password, "broker": p.Broker, "topic": p.Topic,
		"client_id": p.ClientID, "username": p.Username, "ca_file": p.CAFile, "cert_file": p.CertFile, "key_file": p.KeyFile,
		"url": p.URL, "contact": p.Contact, "token": p.Token, "token_header": p.TokenHeader, "rows": p.Mapping.Rows,
		"fields": p.Mapping.Fields, "folder": p.Folder, "files": p.Files, "settle": p.Settle, "csv": p.CSV,
	}
	for _, key := range slices.Sorted(maps.Keys(given)) {
		fits := slices.Contains(strings.Fields(sourceKeys[p.Source]), key)
		m.unless(fits || reflect.ValueOf(given[key]).IsZero(), key, "has no meaning for the source %s", p.Source)
	}
	if p.Source == fromJSON { // Agencies publish every few minutes, and answer slowly.
		p.Every = cmp.Or(p.Every, setting.Duration(time.Minute))
	}
}

// checkOrigin comes after checkPolling, whose zone and timeout it hands on.
func (p *plan) checkOrigin(m *mistakes) {
	if p.Source == fromSQL {
		return
	}
	p.incremental, p.polling = true, new(atomic.Bool)
	m.within("", p.Mapping.Validate())
	m.within("csv.", p.CSV.Validate())
	switch p.Source {
	case fromMQTT:
		m.within("", p.broker("").Validate())
	case fromJSON:
		_, err := web.ParseURL(p.URL)
		m.unless(err == nil, "url", "%v", err)
		m.unless(len(p.Mapping.Fields) == 0 || p.Mapping.Names(intake.Sensor), "fields", "needs a path for sensor, or a name like '!\"quay\"'")
		m.unless(!strings.ContainsFunc(p.Contact, unicode.IsControl), "contact", "must be one line")
		m.unless(!strings.ContainsAny(p.TokenHeader, ": \n"), "token_header", "want a header's name, like X-Api-Key")
		p.poller = &jsonpoll.Poller{Config: jsonpoll.Config{
			URL: p.URL, Contact: p.Contact, CAFile: p.path(p.CAFile), Token: p.Token, TokenHeader: p.TokenHeader, Mapping: p.Mapping, Timeout: p.timeout,
		}}
	case fromFolder:
		m.unless(p.Folder != "", "folder", "is required")
		_, err := filepath.Match(p.Files, "")
		m.unless(err == nil && !strings.Contains(p.Files, "/"), "files", "want a pattern for names, like *.csv")
		p.poller = &folder.Poller{Config: folder.Config{Path: p.path(p.Folder), Files: p.Files, Settle: p.Settle.Or(time.Minute), CSV: p.csvOptions()}}
	}
}

// within adds the problems of a part of the rule.
func (m *mistakes) within(prefix string, err error) {
	var several interface{ Unwrap() []error }
	var problem setting.Problem
	switch {
	case errors.As(err, &several):
		for _, one := range several.Unwrap() {
			m.within(prefix, one)
		}
	case errors.As(err, &problem):
		m.unless(false, prefix+problem.Key, "%s", problem.Message)
	case err != nil:
		m.unless(false, strings.TrimSuffix(prefix, "."), "%v", err)
	}
}

// broker names the client after the site, because a broker lets only one client have a name.
func (p *plan) broker(site string) mqtt.Config {
	id := strings.NewReplacer("{site}", site, "{rule}", p.Name).Replace(cmp.Or(p.ClientID, "alertnode-{site}-{rule}"))
	return mqtt.Config{
		Broker: p.Broker, Topic: p.Topic, ClientID: id, Username: p.Username, Password: p.Password,
		CAFile: p.path(p.CAFile), CertFile: p.path(p.CertFile), KeyFile: p.path(p.KeyFile), Mapping: p.Mapping, Timeout: p.timeout,
	}
}

func (p *plan) csvOptions() logger.Options {
	options := p.CSV
	options.Zone = p.zone
	return options
}

func (p *plan) path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(p.Dir, name)
}
