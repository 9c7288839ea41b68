package gauges

import (
	"time"

	"alertnet/internal/codec"
)

// A stretch is the part of one lane that an answer carries.
type stretch struct {
	table *table
	lane  int
	held  [lanes]cursor
	// left has the rows that are due and not yet written.
	left  []key
	count int
	rows  codec.Writer
}

// fill writes rows until it has used its room, and returns how much it used.
func (s *stretch) fill(room, points int, now time.Time) int {
	before := len(s.rows)
	for ; len(s.left) > 0 && len(s.rows)-before < room; s.left = s.left[1:] {
		r := s.table.rows[s.left[0]]
		writeKey(&s.rows, s.left[0])
		writeRow(&s.rows, r, s.held, s.lane, points, s.table.heardOf(r), now)
		s.count++
	}
	return len(s.rows) - before
}

// offer returns nil if the lane has nothing for the asker, not even the news that nothing has changed.
func (t *table) offer(asked want, lane int) *stretch {
	if asked.epoch != t.epoch {
		asked = want{}
	}
	s, from := &stretch{table: t, lane: lane, held: asked.cursors}, asked.cursors[lane]
	if t.cursors[lane].done <= from.done {
		return nil
	}
	for _, k := range t.keysAfter(from.after) {
		if t.rows[k].due(lane, from.done) {
			s.left = append(s.left, k)
		}
	}
	return s
}

// answer writes about room bytes. Half is shared evenly by all lanes of all
// sites, so that none starves, and the rest goes to the most urgent.
func answer(tables map[string]*table, wants []want, room, points int, now time.Time) []byte {
	offers := make([][lanes]*stretch, len(wants))
	var waiting [lanes][]*stretch
	busy := 0
	for i, asked := range wants {
		for lane := 0; lane < lanes && tables[asked.site] != nil; lane++ {
			s := tables[asked.site].offer(asked, lane)
			if offers[i][lane] = s; s != nil && len(s.left) > 0 {
				waiting[lane], busy = append(waiting[lane], s), busy+1
			}
		}
	}
	least := max(1, room/2/max(1, busy))
	for _, lane := range waiting {
		for _, s := range lane {
			room -= s.fill(least, points, now)
		}
	}
	for _, lane := range waiting {
		for i, s := range lane {
			room -= s.fill(room/(len(lane)-i), points, now)
		}
	}
	var w codec.Writer
	for i, asked := range wants {
		t := tables[asked.site]
		if w.Bool(t != nil); t == nil {
			continue
		}
		w.Word(t.epoch)
		writeAge(&w, t.heard(), now)
		for _, s := range offers[i] {
			if w.Bool(s != nil); s != nil {
				w.Uint(t.cursors[s.lane].done)
				writeAge(&w, t.current[s.lane], now)
				w.Bool(len(s.left) == 0)
				w.Count(s.count)
				w = append(w, s.rows...)
			}
		}
	}
	return w
}

// take reads one site's part of an answer. Ages count from when the question was asked, which can only overstate them.
func (t *table) take(in *codec.Reader, asked want, fromItself bool, when time.Time) {
	epoch, heard := in.Word(), readAge(in, when)
	if epoch != t.epoch && in.Err() == nil && (fromItself || heard.After(t.heard())) {
		t.begin(epoch)
	}
	if epoch != asked.epoch {
		asked = want{}
	}
	for lane := range lanes {
		if !in.Bool() {
			continue
		}
		goal, ends, last := mark{in.Uint(), readAge(in, when)}, in.Bool(), asked.cursors[lane].after
		for range in.Count() {
			last = readKey(in)
			if r, described := readRow(in, when); in.Err() == nil && epoch == t.epoch {
				t.put(last, r, described)
			}
		}
		// Another neighbour's answer may have moved the cursor meanwhile.
		if in.Err() == nil && epoch == t.epoch && t.cursors[lane] == asked.cursors[lane] {
			t.advance(lane, goal, last, ends)
		}
	}
}

func (t *table) put(k key, fresh row, described bool) {
	r := t.rows[k]
	if r == nil && described && len(t.rows) < maxRows {
		r = t.add(k)
	}
	if r == nil || fresh.version() < r.version() {
		return
	}
	if !described {
		fresh.description = r.description
	}
	if points := fresh.history; len(points) > 0 {
		fresh.history = r.history
		for _, p := range points {
			fresh.history = fresh.history.with(p)
		}
	}
	*r = fresh
}

// advance moves a sweep on. It reaches only the oldest version that any part of it was read at.
func (t *table) advance(lane int, goal mark, last key, ends bool) {
	c := &t.cursors[lane]
	if c.after == (key{}) || goal.version < t.goal[lane].version {
		t.goal[lane] = goal
	}
	if c.after = last; !ends {
		return
	}
	wasWhole := whole(t.cursors) > 0
	*c, t.current[lane] = cursor{done: t.goal[lane].version}, t.goal[lane].at
	if !wasWhole && whole(t.cursors) > 0 {
		t.drop(func(r *row) bool { return r.version() == 0 })
	}
}
