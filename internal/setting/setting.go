// Package setting holds the value types that sections of the configuration
// file share.
package setting

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A Problem blames one key of a section, so that the loader can name its line.
// Validate methods return several with errors.Join.
type Problem struct {
	// Key is a path from the section's own root, such as "levels.1.severity".
	Key     string
	Message string
}

func (p Problem) Error() string { return p.Key + ": " + p.Message }

// Invalid returns a Problem for key.
func Invalid(key, format string, args ...any) error {
	return Problem{Key: key, Message: fmt.Sprintf(format, args...)}
}

// Duration reads like time.Duration, and also whole days such as "400d".
type Duration time.Duration

const day = 24 * time.Hour

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	written := strings.ToLower(strings.TrimSpace(string(text)))
	parsed, err := time.ParseDuration(written)
	if count, inDays := strings.CutSuffix(written, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(count, 10, 16)
		parsed = time.Duration(days) * day
	}
	if err != nil || parsed < 0 {
		return fmt.Errorf("%q is not a duration: write it like 500ms, 10s, 5m, 12h or 30d", text)
	}
	*d = Duration(parsed)
	return nil
}

// Or returns the duration, or fallback if it was left out.
func (d Duration) Or(fallback time.Duration) time.Duration {
	if d == 0 {
		return fallback
	}
	return time.Duration(d)
}
