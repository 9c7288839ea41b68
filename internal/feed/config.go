package feed

import (
	"errors"
	"maps"
	"net"
	"slices"
	"strings"
	"time"
	"unicode"

	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
	"alertnet/internal/setting"
	"alertnet/internal/web"
)

const (
	defaultEvery          = time.Minute
	shortestEvery         = 100 * time.Millisecond
	defaultTimeout        = 30 * time.Second
	defaultSilence        = 150 * time.Second
	defaultResolveTimeout = 5 * time.Minute
)

// Sources is everything that a Manager is told.
type Sources struct {
	Feeds      []Config
	Streams    []StreamConfig
	Prometheus PrometheusConfig
	// Hazards may be nil, for the built-in table.
	Hazards *alert.Hazards
}

// Config describes one polled feed.
type Config struct {
	Name string `yaml:"name"`
	// Preset names an agency, whose values stand for the keys that are left out. Region goes into its address.
	Preset string `yaml:"preset"`
	Region string `yaml:"region"`
	URL    string `yaml:"url"`
	// CancelURL is a second list, for an agency that keeps its Cancels apart.
	CancelURL string           `yaml:"cancel_url"`
	Every     setting.Duration `yaml:"every"`
	Timeout   setting.Duration `yaml:"timeout"`
	// Complete says that the feed lists all that is in force, so what leaves it has ended.
	Complete *bool `yaml:"complete"`
	// Hosts are where links and redirects may lead, besides the feed's own host.
	Hosts []string `yaml:"hosts"`
	// Contact goes into the User-Agent, as some agencies demand.
	Contact string         `yaml:"contact"`
	Token   setting.Secret `yaml:"token"`
	CAFile  string         `yaml:"ca_file"`
	Filter  filter.Config  `yaml:",inline"`
}

// Validate reports every mistake as a setting.Problem.
func (c Config) Validate() error {
	c, err := c.filled()
	problems := []error{checkName(c.Name), c.Filter.Validate(), err}
	if err != nil {
		return errors.Join(problems...)
	}
	if _, err := web.ParseURL(c.CancelURL); err != nil && c.CancelURL != "" {
		problems = append(problems, setting.Invalid("cancel_url", "%v", err))
	}
	if _, err := web.ParseURL(c.URL); err != nil {
		problems = append(problems, setting.Invalid("url", "%v", err))
	}
	if c.Every.Or(defaultEvery) < shortestEvery {
		problems = append(problems, setting.Invalid("every", "must be at least %v", shortestEvery))
	}
	if c.isComplete() && strings.Contains(c.URL, "{since}") {
		problems = append(problems, setting.Invalid("complete", "a url with {since} lists only what is new, not all that is in force"))
	}
	for _, host := range c.Hosts {
		if host == "" || strings.ContainsAny(host, "/@* ") {
			problems = append(problems, setting.Invalid("hosts", "%q: want HOST or HOST:PORT", host))
		}
	}
	if strings.ContainsFunc(c.Contact, unicode.IsControl) {
		problems = append(problems, setting.Invalid("contact", "must be one line"))
	}
	return errors.Join(problems...)
}

func (c Config) isComplete() bool { return c.Complete != nil && *c.Complete }

// StreamConfig describes one TCP stream of concatenated CAP documents.
type StreamConfig struct {
	Name    string `yaml:"name"`
	Preset  string `yaml:"preset"`
	Address string `yaml:"address"`
	TLS     *bool  `yaml:"tls"`
	CAFile  string `yaml:"ca_file"`
	// Archive is where to fetch the alerts that a heartbeat lists and the stream did not bring.
	Archive string `yaml:"archive"`
	// Silence is how long the stream may say nothing before it is dialled again.
	Silence setting.Duration `yaml:"silence"`
	Filter  filter.Config    `yaml:",inline"`
}

// Validate reports every mistake as a setting.Problem.
func (c StreamConfig) Validate() error {
	c, err := c.filled()
	problems := []error{checkName(c.Name), c.Filter.Validate(), err}
	if err != nil {
		return errors.Join(problems...)
	}
	if _, err := web.ParseURL(c.Archive); err != nil && c.Archive != "" {
		problems = append(problems, setting.Invalid("archive", "%v", err))
	}
	if host, port, err := net.SplitHostPort(c.Address); err != nil || host == "" || port == "" {
		problems = append(problems, setting.Invalid("address", "%q: want HOST:PORT", c.Address))
	}
	return errors.Join(problems...)
}

// PrometheusConfig tunes how Prometheus's alerts become CAP. The zero value works.
type PrometheusConfig struct {
	// Sender is the CAP sender. It must be the same at every site.
	Sender string `yaml:"sender"`
	// ResolveTimeout ends an alert that names no end and is not repeated.
	ResolveTimeout setting.Duration `yaml:"resolve_timeout"`
	// Severities maps values of the label "severity" to CAP's, beyond the usual ones.
	Severities map[string]string `yaml:"severities"`
}

// Validate reports every mistake as a setting.Problem.
func (c PrometheusConfig) Validate() error {
	var problems []error
	if strings.ContainsAny(c.Sender, ",<&") || strings.ContainsFunc(c.Sender, unicode.IsSpace) {
		problems = append(problems, setting.Invalid("sender", "a CAP sender may not hold white space, a comma, < or &"))
	}
	for _, label := range slices.Sorted(maps.Keys(c.Severities)) {
		if _, err := alert.ParseSeverity(c.Severities[label]); err != nil {
			problems = append(problems, setting.Invalid("severities."+label, "%v", err))
		}
	}
	return errors.Join(problems...)
}

func checkName(name string) error {
	if strings.TrimSpace(name) == "" || strings.ContainsFunc(name, unicode.IsControl) {
		return setting.Invalid("name", "give a short name, on one line")
	}
	return nil
}
