package sensor

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// bounds are a rule's numbers as they stand for one sensor, by its row.
type bounds struct {
	inForce  []limit // worst first
	deadband float64
	valid    interval
	// unreadable says why one of the row's numbers had to be left out.
	unreadable error
}

// An interval has an infinity for an end that is open.
type interval struct{ low, high float64 }

func (i interval) holds(value float64) bool { return value >= i.low && value <= i.high }

func (r Range) in(row func(string) string) (interval, error) {
	valid := interval{math.Inf(-1), math.Inf(1)}
	low, hasLow, lowErr := r.Min.in(row)
	high, hasHigh, highErr := r.Max.in(row)
	if hasLow && hasHigh && low >= high {
		return valid, fmt.Errorf("its valid range, from %s to %s, is empty", decimal(low), decimal(high))
	}
	if hasLow {
		valid.low = low
	}
	if hasHigh {
		valid.high = high
	}
	return valid, cmp.Or(lowErr, highErr)
}

// boundColumns returns the columns that the rule takes numbers from.
func (r *Rule) boundColumns() []string {
	numbers := []*Number{&r.Deadband, r.Valid.Min, r.Valid.Max}
	for _, level := range r.Levels {
		numbers = append(numbers, level.Above, level.Below, level.Rise, level.Fall)
	}
	var names []string
	for _, n := range numbers {
		if n != nil && n.Column != "" && !slices.Contains(names, n.Column) {
			names = append(names, n.Column)
		}
	}
	return names
}

// boundsOf leaves out only what it cannot read, so that one bad cell does not silence the other levels.
func (p *plan) boundsOf(columns map[string]string) bounds {
	row := func(name string) string { return columns[name] }
	b := bounds{inForce: make([]limit, 0, len(p.limits))}
	b.valid, b.unreadable = p.Valid.in(row)
	deadband, _, err := p.Deadband.in(row)
	if deadband < 0 {
		err = fmt.Errorf("its deadband %s is below 0", decimal(deadband))
	}
	b.deadband, b.unreadable = max(0, deadband), cmp.Or(err, b.unreadable)
	for _, l := range p.limits {
		bound, given, err := (&Number{Value: l.Bound, Column: l.column}).in(row)
		switch {
		case !given:
		case l.isRate() && bound <= 0:
			err = fmt.Errorf("its %s is %s, but a %s must be more than 0", l.column, decimal(bound), l.Kind)
		case l.column != "" && bound < 0 && isPlaceholder(bound) && !b.valid.vouchesFor(bound):
			err = fmt.Errorf("its %s is %s, a placeholder: use NULL for no limit", l.column, decimal(bound))
		default:
			l.Bound = bound
			b.inForce = append(b.inForce, l)
		}
		b.unreadable = cmp.Or(err, b.unreadable)
	}
	return b
}

// find returns the sensor's own limit for a level of the rule.
func (b bounds) find(level limit) (limit, bool) {
	if i := slices.IndexFunc(b.inForce, level.same); i >= 0 {
		return b.inForce[i], true
	}
	return level, false
}

// newJudge takes up a sensor where its state left off.
func (p *plan) newJudge(sensor string, s state) judge {
	return judge{plan: p, state: s, sensor: sensor, bounds: p.boundsOf(s.Columns)}
}

// adopt makes a row's columns the sensor's. While a level is at stake, a row without a usable value changes nothing.
func (j *judge) adopt(r *reading) {
	if r.flaw == "" || j.Episode == nil && len(j.Holds) == 0 {
		j.setColumns(j.columnNames, r.columns)
	}
}

func (j *judge) setColumns(names, values []string) {
	same := len(names) == len(j.Columns)
	for i, name := range names {
		old, known := j.Columns[name]
		same = same && known && old == values[i]
	}
	if same {
		return
	}
	j.Columns = make(map[string]string, len(names))
	for i, name := range names {
		j.Columns[name] = values[i]
	}
	j.bounds = j.boundsOf(j.Columns)
}

// held returns the limit of a level that the sensor is at. If the row has lost it, that is the last one known.
func (j *judge) held(level limit) (limit, bool) {
	i := slices.IndexFunc(j.Holds, func(h hold) bool { return h.Held && h.of(level) })
	if i < 0 {
		return level, false
	}
	if own, given := j.find(level); given {
		return own, true
	}
	switch bound := j.Holds[i].Bound; {
	case j.Episode == nil:
		return level, false
	case bound != 0:
		level.Bound = bound
	case level.same(j.Episode.Limit):
		level.Bound = j.Episode.Limit.Bound // The limit was the rule's own when it was passed.
	}
	return level, true
}

// limitTrouble says why the sensor's own numbers cannot be relied on, if they cannot.
func (j *judge) limitTrouble() string {
	if j.unreadable != nil {
		return j.unreadable.Error()
	}
	for _, level := range j.limits {
		_, given := j.find(level)
		if _, held := j.held(level); held && !given {
			return fmt.Sprintf("its limit %s is NULL, so nothing can end its %s alert", level.column, level.Severity)
		}
	}
	return ""
}
