// Package evidence works out what the shared events prove: when each site first had
// each alert, when sites did not hear each other, and how far causality narrows the
// time of an event. It has no I/O, and its answers do not depend on the order in which
// a site stored the events, so all sites that hold the same ones agree.
package evidence

import (
	"alertnet/internal/model"
)

// A Scale puts what a site's clock read, in Unix milliseconds, on the scale of a report.
type Scale func(site string, reading int64) model.Interval
