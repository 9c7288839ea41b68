package gauges

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
)

// A change travels in one of four lanes, the most urgent first.
const (
	levelLane  = iota // a gauge that passed a limit, either way
	stateLane         // a gauge that fell silent, came back or is gone
	raisedLane        // a new reading of a gauge that is over a limit
	valueLane
	lanes
)

const (
	// maxShared bounds the gauges that one site shares, and maxGone those that it remembers as gone.
	maxShared, maxGone = 20_000, 1000
	// maxRows leaves room for the rows of a site's last epoch beside those of its present one.
	maxRows = 2 * (maxShared + maxGone)
)

type key struct{ rule, sensor string }

func (k key) compare(other key) int {
	return cmp.Or(strings.Compare(k.rule, other.rule), strings.Compare(k.sensor, other.sensor))
}

// A description is what seldom changes: a sensor without its names and readings.
type description struct {
	Sensor model.Sensor `json:"s"`
	Area   *cap.Area    `json:"a,omitempty"`
}

// A row is one gauge as one site reads it. Versions are that site's.
type row struct {
	// changed is the version of the last change in each lane. All are zero in a row left from an earlier epoch.
	changed     [lanes]uint64
	described   uint64
	gone        bool
	description description
	history     history
	trend       byte
	text        string
	// taken is the time of the last reading, and heard when the row was last known to be right. Both are by our own clock.
	taken, heard time.Time
}

func (r *row) version() uint64 { return slices.Max(r.changed[:]) }

// due leaves a change to a more urgent lane, if that will carry it.
func (r *row) due(lane int, since uint64) bool {
	return r.changed[lane] > since && (lane == levelLane || r.changed[lane] > slices.Max(r.changed[:lane]))
}

// A cursor says how much of a lane is held. A lane is swept in the order of names and not of
// versions, since gauges that change faster than a link carries them would starve the rest.
type cursor struct {
	// done is the version up to which every change is held.
	done uint64
	// after is how far the sweep under way has come.
	after key
}

// A mark is a version, and a time by our clock at which it was its site's newest.
type mark struct {
	version uint64
	at      time.Time
}

// A table is what is known of one site's gauges.
type table struct {
	// epoch is drawn afresh whenever the site starts counting versions again.
	epoch   uint64
	rows    map[key]*row
	cursors [lanes]cursor
	// current is when each lane was last known to be whole, and goal what its sweep will have reached.
	current [lanes]time.Time
	goal    [lanes]mark
	// sorted is nil when rows have come or gone.
	sorted []key
}

func newTable() *table { return &table{rows: map[key]*row{}} }

func (t *table) add(k key) *row {
	t.rows[k], t.sorted = &row{}, nil
	return t.rows[k]
}

func (t *table) drop(unwanted func(*row) bool) {
	before := len(t.rows)
	if maps.DeleteFunc(t.rows, func(_ key, r *row) bool { return unwanted(r) }); len(t.rows) < before {
		t.sorted = nil
	}
}

func (t *table) keysAfter(after key) []key {
	if t.sorted == nil {
		t.sorted = slices.SortedFunc(maps.Keys(t.rows), key.compare)
	}
	i, found := slices.BinarySearchFunc(t.sorted, after, key.compare)
	if found {
		i++
	}
	return t.sorted[i:]
}

// begin starts an epoch. The rows stay on show until it has replaced them.
func (t *table) begin(epoch uint64) {
	t.drop(func(r *row) bool { return r.gone || r.version() == 0 && len(t.rows) > maxRows/2 })
	for _, r := range t.rows {
		r.heard, r.changed, r.described = t.heardOf(r), [lanes]uint64{}, 0
	}
	*t = table{epoch: epoch, rows: t.rows}
}

// heardOf returns when a row's level and state were last known to be right.
func (t *table) heardOf(r *row) time.Time {
	both := slices.MinFunc(t.current[:raisedLane], time.Time.Compare)
	if r.version() == 0 || r.heard.After(both) {
		return r.heard
	}
	return both
}

func (t *table) heard() time.Time { return slices.MaxFunc(t.current[:], time.Time.Compare) }

// whole returns the version up to which every lane is held.
func whole(cursors [lanes]cursor) uint64 {
	return min(cursors[levelLane].done, cursors[raisedLane].done, cursors[stateLane].done, cursors[valueLane].done)
}
