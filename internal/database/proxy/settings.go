package proxy

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// choices has the values of each "alertnode." setting, the default first. The server keeps them as
// it does any setting with a dot in its name, so SET LOCAL, RESET and savepoints work as usual.
var choices = map[string][]string{"reads": {"local", "strict"}, "mode": {"delay", "cancel"}}

// settings is the proxy's copy of those that it follows.
type settings struct {
	strict, cancel bool
	timeout        time.Duration
	// stale says that they must be read again, and touched that the transaction's end may change them back.
	stale, touched bool
}

func (s *settings) touch(c *command) {
	s.touched = s.touched || c.settings
	s.stale = s.stale || c.settings || s.touched && c.blockOnly() != ""
}

func checkChoice(name, value string) *problem {
	values, known := choices[name]
	if !known || slices.Contains(values, strings.ToLower(value)) {
		return nil
	}
	return newProblem(codeBadValue, fmt.Sprintf(`invalid value for parameter "alertnode.%s": %q`, name, value),
		"Available values: "+strings.Join(values, ", ")+".")
}

// checkSet refuses a wrong value in the tokens after SET.
func checkSet(tokens []string) *problem {
	if tokens[0] == "local" || tokens[0] == "session" {
		tokens = tokens[1:]
	}
	if tokens[0] != "alertnode" || tokens[1] != "." || tokens[3] != "=" && tokens[3] != "to" || tokens[4] == "default" {
		return nil
	}
	if choices[tokens[2]] == nil {
		return newProblem("42704", fmt.Sprintf(`unrecognized configuration parameter "alertnode.%s"`, tokens[2]), "There are alertnode.reads and alertnode.mode.")
	}
	if strings.HasPrefix(tokens[4], "$") {
		return nil
	}
	return checkChoice(tokens[2], strings.Trim(strings.TrimPrefix(tokens[4], "e'"), `'"`))
}

// defineSettings gives a new session the defaults, unless its options or its role's say otherwise.
func (s *session) defineSettings() *problem {
	for name := range choices {
		s.server.own("SELECT pg_catalog.set_config($1, COALESCE(pg_catalog.current_setting($1, true), ''), false)", request{}, "alertnode."+name)
	}
	return s.readSettings()
}

// followSettings reads the settings again if they may have changed.
func (s *session) followSettings(ended bool) {
	if ended {
		s.settings.stale, s.settings.touched = s.settings.stale || s.settings.touched, s.settings.touched && !s.over()
	}
	if s.settings.stale && s.server.status != statusAborted {
		_ = s.readSettings() // A wrong value from set_config counts as the more careful one.
	}
}

func (s *session) readSettings() (wrong *problem) {
	var reads, mode, timeout string
	s.server.show("alertnode.reads", &reads)
	s.server.show("alertnode.mode", &mode)
	s.server.show("statement_timeout", &timeout)
	if p := s.awaitFirmly(); p != nil {
		return p
	}
	for name, value := range map[string]*string{"reads": &reads, "mode": &mode} {
		if *value == "" {
			*value = choices[name][0]
			s.server.own(fmt.Sprintf("SET alertnode.%s = '%s'", name, *value), request{})
		}
		wrong = firstOf(wrong, checkChoice(name, *value))
	}
	s.settings.strict, s.settings.cancel = !strings.EqualFold(reads, "local"), !strings.EqualFold(mode, "delay")
	s.settings.timeout, s.settings.stale = parseTimeout(timeout), false
	return firstOf(s.awaitFirmly(), wrong)
}

// parseTimeout reads what SHOW prints: a whole number of ms, s, min, h or d.
func parseTimeout(text string) time.Duration {
	if days, ok := strings.CutSuffix(text, "d"); ok {
		return 24 * parseTimeout(days+"h")
	}
	timeout, _ := time.ParseDuration(strings.TrimSuffix(text, "in"))
	return timeout
}
