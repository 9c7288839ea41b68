package feed

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
	"alertnet/internal/web"
)

// maxPostedBytes bounds one of Prometheus's alerts. A larger one is refused.
const maxPostedBytes = 64 << 10

var usualSeverities = map[string]alert.Severity{
	"emergency": alert.Extreme, "disaster": alert.Extreme, "fatal": alert.Extreme,
	"critical": alert.Severe, "page": alert.Severe, "error": alert.Severe, "high": alert.Severe, "major": alert.Severe,
	"warning": alert.Moderate, "warn": alert.Moderate, "medium": alert.Moderate,
	"info": alert.Minor, "low": alert.Minor,
}

// posted is one alert as Prometheus sends it.
type posted struct {
	Labels      map[string]string `json:"labels"`
	Annotations map[string]string `json:"annotations"`
	StartsAt    postedTime        `json:"startsAt"`
	EndsAt      postedTime        `json:"endsAt"`
}

// postedTime reads "" as no time.
type postedTime struct{ time.Time }

func (t *postedTime) UnmarshalJSON(data []byte) error {
	if string(data) == `""` {
		return nil
	}
	return t.Time.UnmarshalJSON(data)
}

func parsePosted(raw []byte) (p posted, err error) {
	if len(raw) > maxPostedBytes {
		return p, fmt.Errorf("it is larger than %d KiB", maxPostedBytes>>10)
	}
	if err := json.Unmarshal(raw, &p); err != nil {
		return p, err
	}
	maps.DeleteFunc(p.Labels, func(name, value string) bool { return name == "" || value == "" })
	switch {
	case len(p.Labels) == 0:
		return p, errors.New("it needs at least one label")
	case !p.EndsAt.IsZero() && p.EndsAt.Before(p.StartsAt.Time):
		return p, errors.New("endsAt is before startsAt")
	}
	return p, nil
}

func (p posted) fingerprint() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", p.Labels)) // fmt sorts a map's keys.
	return fmt.Sprintf("%x", sum[:8])
}

func (p posted) field(name string) string {
	return xmlText(cmp.Or(p.Labels[name], p.Annotations[name]))
}

// choice returns the field if it is one of the choices, and otherwise the first of them.
func (p posted) choice(name string, choices ...string) string {
	return choices[max(0, slices.IndexFunc(choices, func(c string) bool { return strings.EqualFold(c, p.field(name)) }))]
}

// content is what all messages of the episode share.
func (p posted) content(config PrometheusConfig, log logrus.FieldLogger) cap.Alert {
	event := cmp.Or(p.field("cap_event"), p.field("alertname"), "Prometheus alert")
	info := cap.Info{
		Category: []string{"Other"}, Event: event, Urgency: "Immediate", Severity: p.severity(config).String(), Certainty: "Observed",
		Headline: cmp.Or(p.field("summary"), event), Description: p.field("description"), Instruction: p.field("instruction"),
	}
	if link, err := web.ParseURL(p.field("runbook_url")); err == nil {
		info.Web = link.String()
	}
	for _, name := range slices.Sorted(maps.Keys(p.Labels)) {
		info.Parameter = append(info.Parameter, cap.Pair{ValueName: cmp.Or(xmlText(name), "label"), Value: xmlText(p.Labels[name])})
	}
	place := cap.Area{AreaDesc: p.field("cap_area")}
	for _, name := range []string{"cap_circle", "cap_polygon"} {
		if text := p.field(name); text != "" {
			if err := filter.AddShape(&place, text); err != nil {
				log.WithError(err).Warnf("leaving %s out of %q", name, event)
			}
			place.AreaDesc = cmp.Or(place.AreaDesc, p.field("instance"), event)
		}
	}
	if place.AreaDesc != "" {
		info.Area = []cap.Area{place}
	}
	a := cap.Alert{
		Sender: cmp.Or(config.Sender, "prometheus"), Source: "Prometheus", Info: []cap.Info{info},
		Status: p.choice("cap_status", "Actual", "Exercise", "Test"),
		// Labels name hosts and services, which the open feed should not show unasked.
		Scope: p.choice("cap_scope", "Restricted", "Public"),
	}
	if a.Scope == "Restricted" {
		a.Restriction = "For the operators of this network"
	}
	return a
}

func (p posted) severity(config PrometheusConfig) alert.Severity {
	label := p.field("severity")
	for _, name := range slices.Sorted(maps.Keys(config.Severities)) {
		if strings.EqualFold(name, label) {
			return filter.Rank(config.Severities[name])
		}
	}
	return cmp.Or(usualSeverities[strings.ToLower(label)], filter.Rank(label))
}

func xmlText(text string) string { return strings.TrimSpace(strings.Map(blankControl, text)) }
