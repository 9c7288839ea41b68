package sensor

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/source"
)

const (
	stateVersion = 1
	statePrefix  = "sensor/"
)

// A chain is the CAP messages of one live episode. It is never modified.
type chain struct {
	Limit   limit           `json:"limit"`
	Onset   time.Time       `json:"onset"`
	Expires time.Time       `json:"expires"`
	Sent    []cap.Reference `json:"sent"`
}

// level returns the limit last announced, which is zero if there is no chain.
func (c *chain) level() limit {
	if c == nil {
		return limit{}
	}
	return c.Limit
}

// A state is what is remembered of one sensor or, under the name wholeRule, of
// its rule. What it points to is never modified, so assignment copies it.
type state struct {
	Version int `json:"version"`

	// Last is the newest usable reading.
	Last model.Reading `json:"last,omitzero"`
	// Judged is the time of the newest row judged, and Ties how many had that
	// time. For a rule it is when the last complete poll began.
	Judged time.Time `json:"judged,omitzero"`
	Ties   int       `json:"ties,omitempty"`
	Holds  []hold    `json:"holds,omitempty"`
	Trail  trail     `json:"trail,omitempty"`
	// Columns outlive the row, so that a silent sensor keeps its place, its limits and its text.
	Columns map[string]string `json:"columns,omitempty"`
	Row     keptRow           `json:"row,omitempty"`

	Trouble      string    `json:"trouble,omitempty"`
	TroubleSince time.Time `json:"troubleSince,omitzero"`
	// absent names a rule's expected sensors that are silent. It spoils the rule's
	// health but is no Trouble, since each has a fault alert of its own.
	absent string

	Episode *chain       `json:"episode,omitempty"`
	Fault   *chain       `json:"fault,omitempty"`
	Shelf   *model.Shelf `json:"shelf,omitempty"`
	// Messages counts those sent, which keeps identifiers apart.
	Messages uint64 `json:"messages,omitempty"`
}

// wholeRule is free to use, because a row with an empty name is refused.
const wholeRule = ""

func (s *state) setTrouble(trouble string, now time.Time) {
	if trouble == "" {
		s.TroubleSince = time.Time{}
	} else if s.Trouble == "" {
		s.TroubleSince = now
	}
	s.Trouble = trouble
}

func rulePrefix(rule string) string { return statePrefix + url.QueryEscape(rule) + "/" }

func (s state) encode() ([]byte, error) {
	s.Version = stateVersion
	return json.Marshal(s)
}

func loadStates(sink source.Sink, rule string) (map[string]state, error) {
	stored, err := sink.State(rulePrefix(rule))
	if err != nil {
		return nil, fmt.Errorf("read the state of sensor rule %q: %w", rule, err)
	}
	states := make(map[string]state, len(stored))
	for key, data := range stored {
		var s state
		err := json.Unmarshal(data, &s)
		if s.Version > stateVersion {
			err = fmt.Errorf("it has format %d and this alertnode reads up to %d: upgrade it", s.Version, stateVersion)
		}
		if err != nil {
			return nil, fmt.Errorf("read the stored state %q: %w", key, err)
		}
		states[strings.TrimPrefix(key, rulePrefix(rule))] = s
	}
	return states, nil
}
