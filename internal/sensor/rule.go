package sensor

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone files.
	"unicode"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/sensor/query"
	"alertnet/internal/setting"
)

// A Rule watches the sensors of one source. docs/sensors.md explains each key.
type Rule struct {
	Name     string           `yaml:"name"`
	Database string           `yaml:"database"`
	Password setting.Secret   `yaml:"password"`
	Query    string           `yaml:"query"`
	Every    setting.Duration `yaml:"every"`
	Timeout  setting.Duration `yaml:"timeout"`
	MaxRows  int              `yaml:"max_rows"`
	Timezone string           `yaml:"timezone"`
	Origin   `yaml:",inline"`

	Levels     []Level          `yaml:"levels"`
	Deadband   Number           `yaml:"deadband"`
	Window     setting.Duration `yaml:"window"`
	RaiseAfter setting.Duration `yaml:"raise_after"`
	ClearAfter setting.Duration `yaml:"clear_after"`

	Expect        []string         `yaml:"expect"`
	ExpectQuery   string           `yaml:"expect_query"`
	Valid         Range            `yaml:"valid"`
	StaleAfter    setting.Duration `yaml:"stale_after"`
	FaultAfter    setting.Duration `yaml:"fault_after"`
	FaultSeverity string           `yaml:"fault_severity"`

	Event       string            `yaml:"event"`
	Category    string            `yaml:"category"`
	Status      string            `yaml:"status"`
	Scope       string            `yaml:"scope"`
	Language    string            `yaml:"language"`
	Expires     setting.Duration  `yaml:"expires"`
	Unit        string            `yaml:"unit"`
	Decimals    *int              `yaml:"decimals"`
	Headline    string            `yaml:"headline"`
	Description string            `yaml:"description"`
	Instruction string            `yaml:"instruction"`
	Area        string            `yaml:"area"`
	Geocodes    map[string]string `yaml:"geocodes"`
	Lat         *float64          `yaml:"lat"`
	Lon         *float64          `yaml:"lon"`
	RadiusKM    float64           `yaml:"radius_km"`

	// Dir is where a relative path starts.
	Dir string `yaml:"-"`
}

// A Level has exactly one of Above, Below, Rise and Fall.
type Level struct {
	Above       *Number `yaml:"above"`
	Below       *Number `yaml:"below"`
	Rise        *Number `yaml:"rise"`
	Fall        *Number `yaml:"fall"`
	Severity    string  `yaml:"severity"`
	Instruction string  `yaml:"instruction"`
}

// A Range is what a working sensor can report; either end may be left open.
type Range struct {
	Min *Number `yaml:"min"`
	Max *Number `yaml:"max"`
}

const (
	maxNameBytes = 200
	minEvery     = 10 * time.Millisecond
	maxEvery     = time.Hour
	// maxExpires bounds the incident keys in a message, which has one for each hour.
	maxExpires     = 6 * time.Hour
	defaultMaxRows = 100_000
	maxMaxRows     = 1_000_000
)

var (
	severities = []string{"Minor", "Moderate", "Severe", "Extreme"}
	categories = []string{"Met", "Geo", "Safety", "Security", "Rescue", "Fire", "Health", "Env", "Transport", "Infra", "CBRNE", "Other"}
)

// A plan is a checked Rule with its defaults filled in.
type plan struct {
	Rule
	database  query.Database
	statement query.Statement
	poller    intake.Poller // set for a JSON address or a folder
	polling   *atomic.Bool  // a poll has yet to return
	zone      *time.Location
	limits    []limit // worst first; bounds has them as they stand for one sensor
	rates     bool    // some limit is a rise or a fall
	// incremental queries leave out a sensor that has nothing new.
	incremental     bool
	expectStatement query.Statement

	every, timeout, window, staleAfter, faultAfter, expires time.Duration
}

// Validate returns every mistake as a setting.Problem. It opens nothing.
func (r Rule) Validate() error {
	_, err := r.plan()
	return err
}

// mistakes collects the problems of one rule.
type mistakes []error

func (m *mistakes) unless(ok bool, key, format string, args ...any) {
	if !ok {
		*m = append(*m, setting.Invalid(key, format, args...))
	}
}

// choose returns the standard spelling of a word, or fallback if there is none.
func (m *mistakes) choose(key, word, fallback string, choices ...string) string {
	if word == "" && fallback != "" {
		return fallback
	}
	i := slices.IndexFunc(choices, func(choice string) bool { return strings.EqualFold(choice, strings.TrimSpace(word)) })
	m.unless(i >= 0, key, "want one of %s, not %q", strings.Join(choices, ", "), word)
	return choices[max(i, 0)]
}

func (r Rule) plan() (*plan, error) {
	p := &plan{Rule: r}
	var m mistakes
	m.unless(strings.TrimSpace(r.Name) != "", "name", "is required")
	m.unless(len(r.Name) <= maxNameBytes && !strings.ContainsFunc(r.Name, unicode.IsControl), "name", "must be one line of at most %d bytes", maxNameBytes)
	p.chooseSource(&m)
	p.checkPolling(&m)
	p.checkOrigin(&m)
	p.checkLevels(&m)
	p.checkExpected(&m)
	p.checkMessage(&m)
	return p, errors.Join(m...)
}

func (p *plan) checkPolling(m *mistakes) {
	var err error
	if p.Source == fromSQL {
		p.database, err = query.ParseDatabase(p.Database, p.Dir)
		m.unless(err == nil, "database", "%v", err)
		p.statement, err = p.database.ParseStatement(p.Query)
		m.unless(err == nil, "query", "%v", err)
		p.incremental = p.statement.UsesSince()
	}
	m.unless(p.Password.Env == "" || p.Password.File == "", "password", "give env or file, not both")
	p.zone, err = time.LoadLocation(p.Timezone)
	m.unless(err == nil && p.zone != time.Local, "timezone", "%q is not a zone name like UTC or Europe/Berlin", p.Timezone)

	p.every = p.Every.Or(10 * time.Second)
	m.unless(p.every >= minEvery && p.every <= maxEvery, "every", "must be from %s to %s", minEvery, brief(maxEvery))
	p.timeout = p.Timeout.Or(10 * time.Second)
	p.staleAfter = p.StaleAfter.Or(max(time.Hour, 3*p.every))
	p.faultAfter = p.FaultAfter.Or(max(5*time.Minute, 2*p.every))
	p.expires = p.Expires.Or(max(time.Hour, 4*p.every))
	if p.Expires != 0 {
		least := max(4*p.every, 4*time.Second)
		m.unless(p.expires >= least && p.expires <= maxExpires, "expires", "must be from %s, which leaves time to renew it, to %s", brief(least), brief(maxExpires))
	}
	m.unless(p.Timeout == 0 || p.timeout <= p.expires/4, "timeout", "must be at most a quarter of expires (%s), or a slow query could let an alert lapse", brief(p.expires))
	p.timeout = min(p.timeout, p.expires/4)
	m.unless(p.MaxRows >= 0 && p.MaxRows <= maxMaxRows, "max_rows", "must be from 1 to %d", maxMaxRows)
	if p.MaxRows == 0 {
		p.MaxRows = defaultMaxRows
	}
}

func (p *plan) checkLevels(m *mistakes) {
	m.unless(len(p.Levels) > 0, "levels", "needs at least one, like {above: 4.0, severity: Moderate}")
	m.unless(p.Deadband.Value >= 0 && finite(p.Deadband.Value), "deadband", "must be a number, not below 0")
	low, high := p.Valid.Min, p.Valid.Max
	m.unless(!low.fixed() || !high.fixed() || low.Value < high.Value, "valid", "min must be below max")
	p.window = p.Window.Or(time.Hour)
	for i, level := range p.Levels {
		key, before := fmt.Sprintf("levels.%d", i), len(*m)
		l := level.limit(key, m)
		if len(*m) > before {
			continue
		}
		for _, other := range p.limits {
			if other.Kind == l.Kind && (l.column != "" || other.column != "") {
				m.unless(l.rank() != other.rank(), key, "two levels are %s and %s: give each its own severity", l.Kind, l.Severity)
			} else if other.Kind == l.Kind {
				further := l.excess(other.Bound) < 0
				m.unless(l.rank() != other.rank() && l.Bound != other.Bound && further == (l.rank() > other.rank()), key,
					"%s (%s) and %s (%s) conflict: the further limit needs the higher severity", other, other.Severity, l, l.Severity)
			}
		}
		p.limits = append(p.limits, l)
		p.rates = p.rates || l.isRate()
	}
	// At equal severity a height is named before a rate, whatever their order in the file.
	slices.SortStableFunc(p.limits, func(a, b limit) int {
		if a.rank() != b.rank() {
			return b.rank() - a.rank()
		}
		return strings.Compare(string(a.Kind), string(b.Kind))
	})
}

func (level Level) limit(key string, m *mistakes) limit {
	l := limit{Severity: m.choose(key+".severity", level.Severity, "", severities...), Instruction: level.Instruction}
	given := 0
	for k, bound := range map[kind]*Number{above: level.Above, below: level.Below, rise: level.Rise, fall: level.Fall} {
		if bound != nil {
			l.Kind, l.Bound, l.column = k, bound.Value, bound.Column
			given++
		}
	}
	m.unless(given == 1, key, "needs exactly one of above, below, rise and fall")
	if given == 1 && l.column == "" {
		m.unless(finite(l.Bound), key+"."+string(l.Kind), "must be a number")
		m.unless(!l.isRate() || l.Bound > 0, key+"."+string(l.Kind), "must be more than 0")
	}
	return l
}

func (p *plan) checkMessage(m *mistakes) {
	m.unless(strings.TrimSpace(p.Event) != "", "event", "is required, like Flood")
	p.Category = m.choose("category", p.Category, "Met", categories...)
	p.Status = m.choose("status", p.Status, "Actual", "Actual", "Exercise", "Test")
	p.Scope = m.choose("scope", p.Scope, "Public", "Public", "Restricted")
	p.FaultSeverity = m.choose("fault_severity", p.FaultSeverity, "Moderate", severities...)
	m.unless(p.Language == "" || languageTag.MatchString(p.Language), "language", "%q is not a language tag like de-DE", p.Language)
	m.unless(p.Decimals == nil || *p.Decimals >= 0 && *p.Decimals <= maxDecimals, "decimals", "must be from 0 to %d", maxDecimals)
	m.unless((p.Lat == nil) == (p.Lon == nil), "lat", "give both lat and lon, or neither")
	m.unless(p.Lat == nil || math.Abs(*p.Lat) <= 90, "lat", "must be from -90 to 90")
	m.unless(p.Lon == nil || math.Abs(*p.Lon) <= 180, "lon", "must be from -180 to 180")
	m.unless(p.RadiusKM >= 0 && p.RadiusKM <= maxRadiusKM, "radius_km", "must be from 0 to %d", maxRadiusKM)
	if p.RadiusKM == 0 {
		p.RadiusKM = 1
	}
	for _, t := range p.templates() {
		m.unless(!strings.Contains(t.text, "{{"), t.key, "name a column in single braces, like {sensor}")
	}
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// brief writes 1h for 1h0m0s.
func brief(d time.Duration) string {
	return strings.Replace(strings.Replace(d.String(), "m0s", "m", 1), "h0m", "h", 1)
}
