package order

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"alertnet/internal/database/change"
)

var errCrashed = errors.New("the server has crashed")

// A fake is a server whose rows are counters, with row locks and a tail that a crash loses.
// An update changes a counter from Old to New, both "key=number". An insert adds one to the counter New.
type fake struct {
	mu      sync.Mutex
	changed *sync.Cond
	// commits is the server's history, of which synced are on disk.
	commits []fakeCommit
	synced  int
	rows    map[string]int
	// boot counts the crashes, and ends every connection.
	boot    int
	lastPID uint32
	holders map[string]uint32
	waits   map[uint32]string
	clients map[uint32]*fakeTx
	// stall holds up large transactions, and careless commits whatever it is given.
	stall, careless bool
	snapshots       map[uint64]map[string]int
}

type fakeCommit struct {
	rows map[string]int
	mark []byte
}

func newFake() *fake {
	f := &fake{rows: map[string]int{}, holders: map[string]uint32{}, waits: map[uint32]string{}, clients: map[uint32]*fakeTx{}, snapshots: map[uint64]map[string]int{}}
	f.changed = sync.NewCond(&f.mu)
	return f
}

func (f *fake) do(work func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	work()
	f.changed.Broadcast()
}

// crash loses up to so many commits that were not synced, and restore all but the first few.
func (f *fake) crash(lose int)   { f.do(func() { f.restart(max(f.synced, len(f.commits)-lose)) }) }
func (f *fake) restore(keep int) { f.do(func() { f.restart(keep) }) }

func (f *fake) restart(keep int) {
	f.commits, f.synced, f.boot = f.commits[:keep], keep, f.boot+1
	clear(f.rows)
	clear(f.holders)
	clear(f.clients)
	for _, c := range f.commits {
		maps.Copy(f.rows, c.rows)
	}
}

func (f *fake) contents() (rows map[string]int) {
	f.do(func() { rows = maps.Clone(f.rows) })
	return rows
}

func (f *fake) yield(pid uint32) (ours bool) {
	f.do(func() {
		if tx := f.clients[pid]; tx != nil {
			if ours = true; !tx.submitted {
				tx.end()
			}
		}
	})
	return ours
}

// A fakeTx is an open transaction, a client's or the applier's.
type fakeTx struct {
	*fake
	pid              uint32
	born             int
	writes           map[string]int
	submitted, ended bool
	// fails makes its commit report an error, and lands has that commit happen all the same.
	fails, lands bool
}

func (f *fake) begin() (tx *fakeTx) {
	f.do(func() {
		f.lastPID++
		tx = &fakeTx{fake: f, pid: f.lastPID, born: f.boot, writes: map[string]int{}}
		f.clients[tx.pid] = tx
	})
	return tx
}

func (tx *fakeTx) dead() bool { return tx.ended || tx.born != tx.boot }

// lock needs the mutex. It returns the row as the transaction sees it.
func (tx *fakeTx) lock(row string) (value int, alive bool) {
	for tx.waits[tx.pid] = row; tx.holders[row] != 0 && tx.holders[row] != tx.pid && !tx.dead(); {
		tx.changed.Wait()
	}
	if delete(tx.waits, tx.pid); tx.dead() {
		return 0, false
	}
	tx.holders[row] = tx.pid
	if value, written := tx.writes[row]; written {
		return value, true
	}
	return tx.rows[row], true
}

func (tx *fakeTx) end() {
	tx.ended = true
	delete(tx.clients, tx.pid)
	maps.DeleteFunc(tx.holders, func(_ string, pid uint32) bool { return pid == tx.pid })
}

func (tx *fakeTx) commit(mark []byte) error {
	defer tx.end()
	if tx.dead() {
		return errCrashed
	}
	maps.Copy(tx.rows, tx.writes)
	tx.commits = append(tx.commits, fakeCommit{tx.writes, mark})
	return nil
}

func (tx *fakeTx) PID() uint32 { return tx.pid }
func (tx *fakeTx) Rollback()   { tx.do(tx.end) }

func (tx *fakeTx) Commit(_ context.Context, mark []byte) (err error) {
	tx.do(func() {
		if !tx.fails || tx.lands {
			err = tx.commit(mark)
		}
		if tx.end(); tx.fails {
			err = errCrashed
		}
	})
	return err
}

// A fakeConn is one run's connections to a fake.
type fakeConn struct {
	*fake
	born int
	pid  uint32
}

func (f *fake) connect() (c *fakeConn) {
	f.do(func() {
		f.lastPID += 2
		c = &fakeConn{f, f.boot, f.lastPID}
	})
	return c
}

func (c *fakeConn) ask(work func()) (err error) {
	c.do(func() {
		if c.born != c.boot {
			err = errCrashed
			return
		}
		work()
	})
	return err
}

func (c *fakeConn) PID(large bool) uint32 {
	if large {
		return c.pid - 1
	}
	return c.pid
}

func (c *fakeConn) marks() (marks [][]byte) {
	for _, commit := range c.commits {
		marks = append(marks, commit.mark)
	}
	return marks
}

func (c *fakeConn) Marks(context.Context) (marks [][]byte, err error) {
	err = c.ask(func() { marks = c.marks() })
	return marks, err
}

func (c *fakeConn) Compact(_ context.Context, merge func([][]byte) []byte) error {
	return c.ask(func() {
		merge(c.marks())
		c.synced = len(c.commits)
	})
}

func (c *fakeConn) Apply(ctx context.Context, large bool, txs []*change.Transaction, mark func([]bool) []byte) (committed []bool, err error) {
	batch := &fakeTx{fake: c.fake, pid: c.PID(large), born: c.born, writes: map[string]int{}}
	defer context.AfterFunc(ctx, func() { c.do(func() { batch.ended = true }) })()
	c.do(func() {
		for large && c.stall && !batch.dead() {
			c.changed.Wait()
		}
		for _, tx := range txs {
			before, fits := maps.Clone(batch.writes), true
			for _, ch := range tx.Changes {
				fits = batch.change(ch) && fits
			}
			if committed = append(committed, fits || c.careless); !fits && !c.careless {
				batch.writes = before
			}
		}
		err = batch.commit(mark(committed))
	})
	return committed, err
}

func (tx *fakeTx) change(c change.Change) (fits bool) {
	key, text, _ := strings.Cut(string(c.New), "=")
	row := c.Table + "/" + key
	value, _ := tx.lock(row)
	if c.Op != change.Update {
		tx.writes[row] = value + 1
		return true
	}
	tx.writes[row], _ = strconv.Atoi(text)
	return string(c.Old) == key+"="+strconv.Itoa(value)
}

func (c *fakeConn) Ping(context.Context) error { return c.ask(func() {}) }

func (c *fakeConn) Tables(context.Context) (map[string]groups, error) {
	return map[string]groups{"a": 1, "b": 2, "c": 4, "readings": 8}, nil
}

func (c *fakeConn) Reshapes(_ context.Context, pid uint32) (reshapes bool, err error) {
	err = c.ask(func() { reshapes = c.holders["readings/shape"] == pid })
	return reshapes, err
}

func (c *fakeConn) Snapshot(_ context.Context, id uint64, _ change.Position) error {
	return c.ask(func() { c.snapshots[id] = maps.Clone(c.rows) })
}

func (c *fakeConn) Blockers(_ context.Context, pid uint32) (pids []uint32, err error) {
	err = c.ask(func() {
		if holder := c.holders[c.waits[pid]]; holder != 0 {
			pids = []uint32{holder}
		}
	})
	return pids, err
}

func (c *fakeConn) Writers(context.Context) (map[uint32]string, error) {
	writers := map[uint32]string{}
	return writers, c.ask(func() {
		for _, pid := range slices.Collect(maps.Values(c.holders)) {
			writers[pid] = "open"
		}
	})
}

func (c *fakeConn) Describe(context.Context, uint32) (string, error) { return "a stranger", nil }

func (c *fakeConn) End(_ context.Context, pid uint32) error {
	return c.ask(func() { (&fakeTx{fake: c.fake, pid: pid}).end() })
}
