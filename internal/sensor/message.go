package sensor

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/model"
)

const (
	faultEvent = alert.SensorFault
	// maxReferences bounds the earlier messages that one names; the oldest go first.
	maxReferences = 8
	// maxLapse is how long an episode can have been expired, as when its site
	// was down, and still be continued. After that a new one starts.
	maxLapse = 24 * time.Hour
	// keyPeriod is the span of time that one incident key stands for.
	keyPeriod = time.Hour
)

// sendLevel continues the sensor's episode at a level, or ends it if the level
// is zero. at is when the level was found to hold.
func (j *judge) sendLevel(level limit, reading model.Reading, at time.Time) {
	info := j.describe(level, reading)
	j.Episode = j.send("sensor", j.Episode, level, at, j.Scope, info)
}

// sendFault starts, renews or ends the fault's episode. It has no geometry and
// does not name the rule's event, so that it is never correlated with the hazard.
func (j *judge) sendFault() {
	subject := fmt.Sprintf("sensor %s of rule %s", j.sensor, j.Name)
	if j.sensor == wholeRule {
		subject = "rule " + j.Name
	}
	info := cap.Info{
		Category: []string{"Infra"}, Event: faultEvent, Parameter: j.parameters(),
		Headline:    "Sensor fault over: " + subject,
		Description: fmt.Sprintf("Site %s has usable readings from %s again.", j.site, subject),
	}
	var level limit
	if j.Trouble != "" {
		level.Severity = j.FaultSeverity
		info.Headline = "Sensor fault: " + subject
		info.Description = fmt.Sprintf("Since %s, site %s cannot rely on %s: %s.", stamp(j.TroubleSince), j.site, subject, j.Trouble)
		if !j.Last.Time.IsZero() {
			info.Description += fmt.Sprintf(" It last read %s, at %s.", j.amount(j.Last.Value), stamp(j.Last.Time))
		}
		info.Instruction = "This is not an all-clear. Check the conditions by other means."
	}
	// It may quote a database's address and errors, so it stays out of public feeds.
	j.Fault = j.send("sensor-fault", j.Fault, level, j.now, "Restricted", info)
}

// send adds one message to a chain, and returns the chain, or nil at its end.
func (j *judge) send(topic string, c *chain, level limit, at time.Time, scope string, info cap.Info) *chain {
	ending := level.rank() == 0
	if c == nil || !ending && at.Sub(c.Expires) > maxLapse {
		c = &chain{Onset: at}
	}
	if ending && at.After(c.Expires) {
		at = c.Expires // A late all-clear must not tie an old episode to a new one.
	}
	a := j.envelope(c, scope)
	j.backdated = at.Before(j.newest) && j.now.Sub(at) > keyPeriod
	a.Incidents = j.incidentKeys(topic, at, ending || j.backdated)
	info.Onset, info.Expires = c.Onset.UTC().Truncate(time.Second), a.Sent.Add(j.expires).Truncate(time.Second)
	if info.Onset.After(a.Sent) {
		info.Onset = a.Sent
	}
	if j.backdated && len(info.Area) > 0 {
		// It is valid from back then until now, and by overlap would join every
		// flood that the place has had in between.
		info.Area[0] = cap.Area{AreaDesc: info.Area[0].AreaDesc}
	}
	info.SenderName = "alertnode site " + j.site
	info.Urgency, info.Severity, info.Certainty = "Immediate", level.Severity, "Observed"
	if ending {
		info.Urgency, info.Severity, info.ResponseType = "Past", "Minor", []string{"AllClear"}
	}
	a.Info = []cap.Info{info}
	if ending {
		return nil
	}
	sent := append(slices.Clone(c.Sent), cap.Reference{Sender: a.Sender, Identifier: a.Identifier, Sent: a.Sent})
	return &chain{Limit: level, Onset: c.Onset, Expires: info.Expires, Sent: sent[max(0, len(sent)-maxReferences):]}
}

// envelope queues a message that follows c, for the caller to fill in.
func (j *judge) envelope(c *chain, scope string) *cap.Alert {
	j.Messages++
	a := &cap.Alert{
		Version: "1.2", Sender: alert.SensorSender + url.QueryEscape(j.site), Sent: j.now.UTC().Truncate(time.Second),
		Identifier: fmt.Sprintf("%s/%d-%d", j.path(), j.now.UnixMilli(), j.Messages),
		Status:     j.Status, MsgType: "Alert", Scope: scope, References: c.Sent,
	}
	if len(c.Sent) > 0 {
		a.MsgType = "Update"
		if previous := c.Sent[len(c.Sent)-1].Sent; previous.After(a.Sent) {
			a.Sent = previous // The clock was set back.
		}
	}
	if scope == "Restricted" {
		a.Restriction = "For the operators of this network"
	}
	if j.Status == "Exercise" {
		a.Note = "Exercise: sensor rule " + j.Name
	}
	j.alerts = append(j.alerts, a)
	return a
}

// withdraw cancels whatever is live, without claiming that the hazard is over.
func (j *judge) withdraw(note string) {
	cancel := func(topic string, c *chain, scope string) {
		if c != nil {
			a := j.envelope(c, scope)
			a.MsgType, a.Note, a.Incidents = "Cancel", note, j.incidentKeys(topic, j.now, true)
		}
	}
	cancel("sensor", j.Episode, j.Scope)
	cancel("sensor-fault", j.Fault, "Restricted")
}

// path names the sensor in characters that CAP allows everywhere.
func (j *judge) path() string {
	return strings.TrimSuffix(url.QueryEscape(j.Name)+"/"+url.QueryEscape(j.sensor), "/")
}

// incidentKeys lets sites that poll the same sensor agree without talking.
// They cannot agree on when an episode began: their polls differ, and one may
// start late. So a message names the sensor once for every hour in which it is
// valid. Any two that are live together then share a key, wherever the hour
// falls, and episodes some hours apart share none. A reading from a backlog
// names only its own hour, as did the site that saw it in time.
func (j *judge) incidentKeys(topic string, at time.Time, over bool) []string {
	key := func(t time.Time) string { return topic + "/" + j.path() + "/" + t.UTC().Format("20060102T15") }
	keys := []string{key(at)}
	if over {
		return keys
	}
	for t := j.now.Truncate(keyPeriod); !t.After(j.now.Add(j.expires)); t = t.Add(keyPeriod) {
		if k := key(t); k != keys[0] {
			keys = append(keys, k)
		}
	}
	return keys
}

func (j *judge) parameters() []cap.Pair {
	pairs := []cap.Pair{{ValueName: "rule", Value: j.Name}}
	if j.sensor != wholeRule {
		pairs = append(pairs, cap.Pair{ValueName: "sensor", Value: j.sensor})
	}
	return pairs
}

func (j *judge) describe(level limit, reading model.Reading) cap.Info {
	fields := j.fields(level, reading)
	info := cap.Info{
		Language: j.Language, Category: []string{j.Category}, Event: j.Event, Area: []cap.Area{j.area(fields)},
		Parameter: append(j.parameters(), cap.Pair{ValueName: "value", Value: decimal(reading.Value)}),
	}
	place := info.Area[0].AreaDesc
	reads := fmt.Sprintf("Sensor %s read %s at %s", j.sensor, j.amount(reading.Value), stamp(reading.Time))
	if level.rank() == 0 {
		info.Headline = fmt.Sprintf("All clear: %s at %s", j.Event, place)
		info.Description = reads + ", within its limits again."
		return info
	}
	info.Headline = cmp.Or(expand(j.Headline, fields), fmt.Sprintf("%s at %s: %s", j.Event, place, j.condition(level)))
	info.Description = cmp.Or(expand(j.Description, fields), fmt.Sprintf("%s. Its level is %s: %s.", reads, level.Severity, j.condition(level)))
	info.Instruction = expand(cmp.Or(level.Instruction, j.Instruction), fields)
	if !j.trusted || j.Shelf != nil {
		info.Description += " There is no current reading that can be relied on, so this alert stays in force."
	} else if _, given := j.find(level); !given {
		info.Description += " That limit can no longer be read, so this alert stays in force."
	}
	return info
}

func (j *judge) condition(l limit) string {
	bound := j.withUnit(j.boundText(l))
	switch l.Kind {
	case rise:
		return fmt.Sprintf("risen more than %s in %s", bound, brief(j.window))
	case fall:
		return fmt.Sprintf("fallen more than %s in %s", bound, brief(j.window))
	}
	return string(l.Kind) + " " + bound
}
