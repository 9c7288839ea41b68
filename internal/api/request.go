package api

import (
	"encoding/json"
	"errors"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/auth"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/query"
	"alertnet/internal/refusal"
	"alertnet/internal/setting"
	"alertnet/internal/textfile"
)

const (
	maxJSONBytes   = 1 << 20
	defaultTimeout = 5 * time.Second
	maxTimeout     = 10 * time.Minute
)

func invalid(format string, args ...any) error {
	return refusal.New(refusal.ErrInvalid, format, args...)
}

func (a *API) readJSON(r *http.Request, into any) error {
	body, release, err := a.intake.readBody(r, maxJSONBytes)
	if err != nil {
		return err
	}
	defer release()
	if body = textfile.Clean(body); decodeExactly(body, into) {
		return nil
	}
	err = json.Unmarshal(body, into)
	var mistyped *json.UnmarshalTypeError
	switch {
	case errors.As(err, &mistyped) && mistyped.Field != "":
		return invalid("%s: want a JSON %s, not %s", mistyped.Field, jsonKind(mistyped.Type), mistyped.Value)
	case err != nil:
		return invalid("the body is not a JSON object: %v", err)
	}
	return checkFields(r, body, into)
}

// caller returns the token's name if there is one, since a request can claim any.
func caller(r *http.Request, claimed string) string {
	if name := auth.CallerOf(r.Context()).Name; name != "" {
		return name
	}
	return strings.TrimSpace(claimed)
}

func parseTimeout(text string) (time.Duration, error) {
	if text == "" {
		return defaultTimeout, nil
	}
	timeout, err := time.ParseDuration(text)
	if err != nil || timeout <= 0 || timeout > maxTimeout {
		return 0, invalid("timeout %.40q: want a duration such as 5s, up to 10m", text)
	}
	return timeout, nil
}

func parsePatience(w http.ResponseWriter, timeout, mode string) (patience host.Patience, err error) {
	if patience.Cancel, err = choose("mode", mode, map[string]bool{"delay": false, "cancel": true}, "delay or cancel"); err != nil {
		return patience, err
	}
	if patience.Timeout, err = parseTimeout(timeout); patience.Timeout > defaultTimeout {
		allow(w, patience.Timeout)
	}
	return patience, err
}

// choose gives the zero value for an empty text.
func choose[T any](name, text string, choices map[string]T, want string) (T, error) {
	choice, found := choices[strings.ToLower(text)]
	if !found && text != "" {
		return choice, invalid("%s %.40q: want %s", name, text, want)
	}
	return choice, nil
}

var booleans = map[string]bool{"true": true, "1": true, "false": false, "0": false}

// parameters reads those of a query, and keeps the first mistake.
type parameters struct {
	url.Values
	err error
}

func queryOf(r *http.Request) *parameters { return &parameters{Values: r.URL.Query()} }

func (q *parameters) note(err error) {
	if q.err == nil {
		q.err = err
	}
}

func pick[T any](q *parameters, name string, choices map[string]T, want string) T {
	choice, err := choose(name, q.Get(name), choices, want)
	q.note(err)
	return choice
}

func (q *parameters) flag(name string) bool { return pick(q, name, booleans, "true or false") }

// format reports whether the one alternative to JSON was asked for.
func (q *parameters) format(other string) bool {
	return pick(q, "format", map[string]bool{"json": false, other: true}, "json or "+other)
}

// limit is the size of a page.
func (q *parameters) limit() int {
	if q.Get("limit") == "" {
		return incident.DefaultLimit
	}
	return min(q.most(), incident.MaxLimit)
}

// most is the limit of an answer that has no pages, and by default there is none.
func (q *parameters) most() int {
	text := q.Get("limit")
	if text == "" {
		return math.MaxInt
	}
	limit, err := strconv.Atoi(text)
	if err != nil || limit < 1 {
		q.note(invalid("limit %.40q: want a number from 1; a page holds up to %d", text, incident.MaxLimit))
	}
	return limit
}

func (q *parameters) time(name string) time.Time {
	text := q.Get(name)
	if text == "" {
		return time.Time{}
	}
	// An unescaped + in a zone arrives as a space.
	if t, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "+", 1)); err == nil {
		return t
	}
	back, err := parseDuration(text)
	if err != nil {
		q.note(invalid("%s %.40q: want a time such as 2026-03-01T18:00:00Z, or a duration back from now such as 12h", name, text))
	}
	return time.Now().Add(-back)
}

func (q *parameters) point() *cap.Point {
	text := q.Get("point")
	if text == "" {
		return nil
	}
	first, second, _ := strings.Cut(text, ",")
	lat, latErr := strconv.ParseFloat(strings.TrimSpace(first), 64)
	lon, lonErr := strconv.ParseFloat(strings.TrimSpace(second), 64)
	if inRange := lat >= -90 && lat <= 90 && lon >= -180 && lon <= 180; latErr != nil || lonErr != nil || !inRange {
		q.note(invalid("point %.40q: want LAT,LON in degrees, such as 45.43,28.05", text))
	}
	return &cap.Point{Lat: lat, Lon: lon}
}

// languages reads tags with commas between them. One that no alert uses is no mistake.
func (q *parameters) languages() query.Languages {
	const limit = 16
	tags := strings.FieldsFunc(q.Get("lang"), func(r rune) bool { return r == ',' || r == ' ' })
	return tags[:min(len(tags), limit)]
}

var orders = map[string]incident.Order{"oldest": incident.OldestFirst, "newest": incident.NewestFirst, "worst": incident.WorstFirst}

func (q *parameters) list() (incident.Filter, incident.Page) {
	filter := incident.Filter{
		State: incident.State(strings.ToLower(q.Get("state"))), Hazard: q.Get("hazard"), Status: q.Get("status"),
		From: q.time("from"), To: q.time("to"), Point: q.point(), Box: q.box(), Geocodes: q.geocodes(), Text: q.Get("text"),
	}
	if text := q.Get("severity"); text != "" {
		var err error
		if filter.MinSeverity, err = alert.ParseSeverity(text); err != nil {
			q.note(invalid("%v", err))
		}
	}
	return filter, incident.Page{After: q.Get("after"), Limit: q.limit(), Order: pick(q, "order", orders, "oldest, newest or worst")}
}

func (q *parameters) incidents() query.IncidentQuery {
	wanted := query.IncidentQuery{Brief: q.flag("brief")}
	wanted.Filter, wanted.Page = q.list()
	if q.Get("owned") != "" {
		wanted.Owned = new(q.flag("owned"))
	}
	return wanted
}

// parseDuration takes days too.
func parseDuration(text string) (time.Duration, error) {
	var duration setting.Duration
	err := duration.UnmarshalText([]byte(text))
	return time.Duration(duration), err
}
