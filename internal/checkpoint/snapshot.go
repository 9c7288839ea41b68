package checkpoint

import "github.com/cockroachdb/pebble/v2"

// A Snapshot is the checkpoint as it was at one moment, for a long read that must hold no lock.
type Snapshot struct {
	db       *DB
	snapshot *pebble.Snapshot
}

// Snapshot returns the batches committed so far. Closing the checkpoint waits until it is closed.
func (d *DB) Snapshot() (*Snapshot, error) {
	if err := d.enter(); err != nil {
		return nil, err
	}
	return &Snapshot{d, d.db.NewSnapshot()}, nil
}

// Of returns a space as it was, for reading.
func (s *Snapshot) Of(space Space) Space {
	space.reader = s.snapshot
	return space
}

// Close must be called once.
func (s *Snapshot) Close() {
	_ = s.snapshot.Close()
	s.db.users.Done()
}
