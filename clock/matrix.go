package clock

// A Matrix holds what this site has delivered (the principal row) and what it
// knows each origin to have delivered. The zero value is empty. The vectors
// that it returns are its own: do not change or keep them.
type Matrix struct {
	principal Vector
	rows      []row
}

type row struct {
	reported Vector
	// adopted trails reported until the origin's own events in the report are
	// delivered. Only then can nothing older from that origin still arrive.
	adopted Vector
	waiting bool
	closed  bool
}

// NewMatrix returns a matrix that has already delivered the events of principal.
func NewMatrix(principal Vector) *Matrix { return &Matrix{principal: principal} }

// Principal returns the events that this site has delivered.
func (m *Matrix) Principal() Vector { return m.principal }

// Reported returns the events that origin is known to hold.
func (m *Matrix) Reported(origin int) Vector { return m.peek(origin).reported }

// Adopted returns origin's newest row whose own events are all delivered here.
func (m *Matrix) Adopted(origin int) Vector { return m.peek(origin).adopted }

// Ready reports whether id is next in its log and its causes are delivered.
// Causes need only list what changed since the origin's previous event.
func (m *Matrix) Ready(id Dot, causes []Dot) bool {
	if m.principal.At(id.Origin)+1 != id.Seq {
		return false
	}
	for _, cause := range causes {
		if !m.principal.Has(cause) {
			return false
		}
	}
	return true
}

// Deliver counts an event that is Ready.
func (m *Matrix) Deliver(id Dot, causes []Dot) {
	m.principal.Raise(id)
	r := m.row(id.Origin)
	if r.closed {
		return
	}
	// Under load every report runs ahead of the deliveries, so a row that moved
	// only by reports would starve.
	r.witness(id)
	for _, cause := range causes {
		r.witness(cause)
	}
	m.adopt(id.Origin)
}

// Report takes in origin's row, or the entries that changed since its last
// report, and says whether any was news. They must include origin's own entry.
func (m *Matrix) Report(origin int, entries []Dot) bool {
	r := m.row(origin)
	if r.closed {
		return false
	}
	news := false
	for _, entry := range entries {
		news = r.reported.Raise(entry) || news
	}
	r.waiting = r.waiting || news
	m.adopt(origin)
	return news
}

// Close empties origin's row for good. Its events can still be delivered.
func (m *Matrix) Close(origin int) { *m.row(origin) = row{closed: true} }

func (m *Matrix) adopt(origin int) {
	r := &m.rows[origin]
	if r.waiting && r.reported.At(origin) <= m.principal.At(origin) {
		r.adopted.Merge(r.reported)
		r.waiting = false
	}
}

func (r *row) witness(d Dot) {
	r.reported.Raise(d)
	r.adopted.Raise(d)
}

func (m *Matrix) row(origin int) *row {
	for len(m.rows) <= origin {
		m.rows = append(m.rows, row{})
	}
	return &m.rows[origin]
}

func (m *Matrix) peek(origin int) row {
	if origin < len(m.rows) {
		return m.rows[origin]
	}
	return row{}
}
