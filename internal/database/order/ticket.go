package order

import (
	"hash/maphash"
	"slices"
	"sync"
	"sync/atomic"

	"alertnet/internal/database/change"
)

// A ticket joins a client's open transaction, in its Commit, to the runner.
// Whoever first moves it from open decides whether it commits itself or is rolled back.
type ticket struct {
	id    uint64
	pid   uint32
	state atomic.Int32
	// rows are some of those that it has locked.
	rows []uint64
	// yielded is closed if it must be rolled back. Otherwise turn brings what to commit.
	yielded chan struct{}
	turn    chan *item
	// verdict says whether it committed.
	verdict chan bool
}

const (
	ticketOpen int32 = iota
	ticketCommitting
	ticketYielded
)

func newTicket(id uint64, pid uint32) *ticket {
	return &ticket{id: id, pid: pid, yielded: make(chan struct{}), turn: make(chan *item, 1), verdict: make(chan bool, 1)}
}

func (t *ticket) isOpen() bool { return t != nil && t.state.Load() == ticketOpen }

// yield reports false if the transaction is committing itself.
func (t *ticket) yield() bool {
	if t.state.CompareAndSwap(ticketOpen, ticketYielded) {
		close(t.yielded)
	}
	return t.state.Load() == ticketYielded
}

// take reports whether the transaction can still commit itself. The caller must then give it its turn.
func (t *ticket) take() bool { return t.state.CompareAndSwap(ticketOpen, ticketCommitting) }

// tickets has those whose Commit has not returned.
type tickets struct {
	mu   sync.Mutex
	byID map[uint64]*ticket
}

func (s *tickets) add(t *ticket) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byID == nil {
		s.byID = map[uint64]*ticket{}
	}
	s.byID[t.id] = t
}

func (s *tickets) remove(t *ticket) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.byID, t.id)
}

func (s *tickets) find(id uint64) *ticket {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.byID[id]
}

// yield reports whether a backend's transaction has been submitted. It then lets go of its locks soon, one way or the other.
func (s *tickets) yield(pid uint32) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.byID {
		if t.pid == pid {
			t.yield()
			return true
		}
	}
	return false
}

func (s *tickets) any() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.byID) > 0
}

// yieldTo rolls back those that hold a row which earlier transactions need. That spares the wait until the server is asked.
func (s *tickets) yieldTo(txs []*change.Transaction) {
	needed := map[uint64]bool{}
	for _, tx := range txs {
		for _, row := range rowsOf(tx) {
			needed[row] = true
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.byID {
		if slices.ContainsFunc(t.rows, func(row uint64) bool { return needed[row] }) {
			t.yield()
		}
	}
}

// maxRows bounds the changes of a transaction that rowsOf looks at.
const maxRows = 32

var rowSeed = maphash.MakeSeed()

// rowsOf returns hashes of the first rows that a transaction updates or deletes, as they were.
func rowsOf(tx *change.Transaction) (rows []uint64) {
	for _, c := range tx.Changes[:min(len(tx.Changes), maxRows)] {
		if c.Op == change.Update || c.Op == change.Delete {
			rows = append(rows, maphash.String(rowSeed, c.Table)^maphash.Bytes(rowSeed, c.Old))
		}
	}
	return rows
}
