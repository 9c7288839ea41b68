package incident

import "errors"

// ErrDamaged says that an index's disk cannot be read, is of another format, or holds no
// whole Save. The remedy is always to empty the disk and add every event to a new index.
var ErrDamaged = errors.New("the saved alert index cannot be used")

// A Disk is an ordered store of keys that one index has to itself. Several readers may use it at once.
type Disk interface {
	// Get returns a value that the caller may keep, or nil if there is none.
	Get(key []byte) ([]byte, error)
	// Scan visits in order the keys from one up to, but not including, another. The bytes are only lent.
	Scan(from, to []byte, visit func(key, value []byte) bool) error
	// Write commits what fill puts in a batch, all or nothing, unless fill fails. It need not sync,
	// but no later batch may outlast it in a crash. An index calls it only when too much is unsaved.
	Write(fill func(Batch) error) error
}

// A Batch gathers changes to a Disk. It copies what it is given.
type Batch interface {
	Set(key, value []byte)
	Delete(key []byte)
}
