package incident

import (
	"maps"
	"math"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/incident/paged"
)

const (
	// blocksPerRange outlines are joined into one more, so that a list passes over them together.
	blocksPerRange = 32
	// Hazard families share this many buckets. The first is for alerts that name none.
	buckets    = 32
	severities = uint32(alert.Extreme) + 1
	// cheapBlock is how many alerts a block's incidents may have, and still be outlined at every Save.
	cheapBlock = 2048
)

// The classes of alerts and incidents that time does not change.
const (
	standingAlerts = iota
	supersededAlerts
	cancelledAlerts
	openIncidents
	closedIncidents
	classes
)

// An outline says what a block of records may hold, so that a list can pass over it unread.
// It speaks of the block's own alerts, and of all those in the incidents that they lead.
type outline struct {
	// sorts has a bit for each status and severity that occurs in a class, with a hazard of a bucket.
	sorts             [classes][buckets]uint32
	alerts, incidents reach
	// firstEnder is the lowest record that ends one of the block's.
	firstEnder uint32
}

// A reach bounds some records' times and numbers.
type reach struct {
	period, numbers span
	// activeUntil is when the last alert expires, or the last incident ends.
	activeUntil moment
}

func (r *reach) join(o reach) {
	*r = reach{r.period.join(o.period), r.numbers.join(o.numbers), max(r.activeUntil, o.activeUntil)}
}

func newOutline() outline {
	nothing := reach{period: span{lo: math.MaxUint32}, numbers: span{lo: math.MaxUint32}}
	return outline{alerts: nothing, incidents: nothing, firstEnder: none}
}

func (o *outline) join(other *outline) {
	for class := range classes {
		for bucket := range buckets {
			o.sorts[class][bucket] |= other.sorts[class][bucket]
		}
	}
	o.alerts.join(other.alerts)
	o.incidents.join(other.incidents)
	o.firstEnder = min(o.firstEnder, other.firstEnder)
}

func sortBit(status uint8, severity alert.Severity) uint32 {
	return 1 << (uint32(status)*severities + uint32(severity))
}

// outlines are drawn at Save. Until then a block that has changed is stale, and may hold anything.
type outlines struct {
	blocks, ranges paged.List[outline]
	// stale is true for a block that has changed since the last Save, and false for one that has waited longer.
	stale map[uint32]bool
	// staleIn counts those of each range.
	staleIn map[uint32]int
	// credit is how many alerts of large incidents may be read. It grows with each change, which keeps the cost in proportion.
	credit int
}

func (o *outlines) spoil(block uint32) {
	if fresh, known := o.stale[block]; !fresh {
		o.stale[block] = true
		o.staleIn[block/blocksPerRange] += int(byteOf(!known))
	}
}

// edit returns a record to change. The step ends with noteEdits.
func (x *archive) edit(i uint32) *record {
	if n := len(x.edited); n == 0 || x.edited[n-1] != i {
		x.edited = append(x.edited, i)
	}
	return x.records.Edit(i)
}

// noteEdits needs the incidents to be whole, as they are between steps.
func (x *archive) noteEdits() {
	last := uint32(none)
	for _, i := range x.edited {
		for _, block := range [...]uint32{i >> x.blockBits, x.leadOf(i) >> x.blockBits} {
			if block != last {
				x.outlines.spoil(block)
			}
			last = block
		}
	}
	x.outlines.credit += len(x.edited)
	x.edited = x.edited[:0]
}

// block returns the numbers of a block's first record, and of the one after its last.
func (x *archive) block(block uint32) (first, end uint32) {
	return block << x.blockBits, min((block+1)<<x.blockBits, x.records.Len())
}

// redraw outlines the stale blocks. One that leads a large incident waits until that has stopped changing.
func (x *archive) redraw() {
	o := &x.outlines
	o.credit += cheapBlock
	var ranges []uint32
	for _, block := range slices.Sorted(maps.Keys(o.stale)) {
		for o.blocks.Len() <= block {
			o.blocks.Add(newOutline())
		}
		if cost := x.ledFrom(block); cost > cheapBlock {
			if o.stale[block] || cost > o.credit {
				o.stale[block] = false
				continue
			}
			o.credit -= cost
		}
		drawn := x.outlineOf(block)
		*o.blocks.Edit(block) = drawn
		delete(o.stale, block)
		number := block / blocksPerRange
		if o.staleIn[number]--; o.staleIn[number] == 0 {
			delete(o.staleIn, number)
			ranges = append(ranges, number)
		}
		x.store.Release()
	}
	for _, number := range ranges {
		joined := newOutline()
		for block := number * blocksPerRange; block < min((number+1)*blocksPerRange, o.blocks.Len()); block++ {
			joined.join(o.blocks.At(block))
		}
		for o.ranges.Len() <= number {
			o.ranges.Add(newOutline())
		}
		*o.ranges.Edit(number) = joined
	}
}

// ledFrom counts the alerts in the incidents that a block's records lead.
func (x *archive) ledFrom(block uint32) (count int) {
	for i, end := x.block(block); i < end; i++ {
		if group := x.groupOf(i); group.lead == i {
			count += int(group.size)
		}
	}
	return count
}

func (x *archive) outlineOf(block uint32) outline {
	o := newOutline()
	for i, end := x.block(block); i < end; i++ {
		r := x.at(i)
		class, until := standingAlerts, r.expires
		if r.has(cancelled) {
			class, until = cancelledAlerts, 0
		} else if r.ended() {
			class, until = supersededAlerts, 0
		}
		in, severity := x.everyLook(r)
		o.note(class, in, sortBit(r.status, severity))
		o.alerts.join(reach{r.period(), span{i, i}, until})
		if o.firstEnder = min(o.firstEnder, r.endedBy); x.leadOf(i) == i {
			x.outlineIncident(&o, i)
		}
	}
	return o
}

func (x *archive) outlineIncident(o *outline, lead uint32) {
	class := openIncidents
	if x.groupOf(lead).has(closed) {
		class = closedIncidents
	}
	var byStatus [32 / severities]uint32
	var worst alert.Severity
	for i := range x.members(lead) {
		r, until := x.at(i), moment(0)
		in, severity := x.everyLook(r)
		if byStatus[r.status] |= in; r.warns() {
			worst = max(worst, severity)
		}
		if r.live(0) && class == openIncidents {
			until = r.end
		}
		o.incidents.join(reach{r.period(), span{i, i}, until})
	}
	for status, in := range byStatus {
		o.note(class, in, sortBit(uint8(status), worst))
	}
}

func (o *outline) note(class int, in, sort uint32) {
	for bucket := range (bitset{uint64(in)}).all() {
		o.sorts[class][bucket] |= sort
	}
}

// everyLook returns the buckets of all the hazards that a record ever has, and its worst severity.
func (x *archive) everyLook(r *record) (in uint32, worst alert.Severity) {
	in, worst = x.bucketsOfSet[r.hazardSet], r.severity
	for n := range uint32(r.lookCount) {
		l := x.looks.At(r.looks + n)
		in, worst = in|x.bucketsOfSet[l.hazardSet], max(worst, l.severity)
	}
	return in, worst
}

// bucketsOf has a bit for the bucket of each family. They are dealt in turn, so that few share one.
func (x *archive) bucketsOf(names []string) (in uint32) {
	for _, name := range names {
		if x.bucketOf[name] == 0 {
			x.bucketOf[name] = 2 << (len(x.bucketOf) % (buckets - 1))
		}
		in |= x.bucketOf[name]
	}
	return max(in, 1)
}

// nextBlock returns the first block, from one on and in steps of 1 or none, that is stale or whose outline may do. Else it returns none.
func (x *archive) nextBlock(block, step uint32, mayDo func(*outline) bool) uint32 {
	o, entered := &x.outlines, uint32(none)
	for ; block != none && block<<x.blockBits < x.records.Len(); block += step {
		if number := block / blocksPerRange; number != entered {
			if entered = number; o.staleIn[number] == 0 && !mayDo(o.ranges.At(number)) {
				block = number*blocksPerRange + uint32(byteOf(step == 1))*(blocksPerRange-1)
				continue
			}
		}
		if x.isStale(block) || mayDo(o.blocks.At(block)) {
			return block
		}
	}
	return none
}

func (x *archive) isStale(block uint32) bool {
	_, stale := x.outlines.stale[block]
	return stale
}
