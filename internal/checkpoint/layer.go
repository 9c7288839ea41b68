package checkpoint

import (
	"bytes"
	"slices"
)

// A Layer holds changes to a space until they are saved, and shows them to readers meanwhile.
// Keys come in groups, none of whose names starts with another's. It allows one writer or many readers.
type Layer struct {
	space Space
	// changes has nil for a key that is deleted.
	changes map[string]map[string][]byte
	size    int
}

// NewLayer returns a layer with no changes.
func NewLayer(space Space) *Layer {
	return &Layer{space: space, changes: map[string]map[string][]byte{}}
}

// Set keeps the value that it is given. Nil deletes the key.
func (l *Layer) Set(group string, key, value []byte) {
	const overhead = 200
	if l.changes[group] == nil {
		l.changes[group] = map[string][]byte{}
	}
	l.changes[group][string(key)] = value
	l.size += overhead + len(key) + len(value)
}

// Get returns a value that the caller must not change, or nil.
func (l *Layer) Get(group string, key []byte) ([]byte, error) {
	if value, changed := l.changes[group][string(key)]; changed {
		return value, nil
	}
	return l.space.Get(append([]byte(group), key...))
}

// Scan is a space's Scan within a group. Visit must not change the layer.
func (l *Layer) Scan(group string, from, to []byte, visit func(key, value []byte) bool) error {
	return l.scan(l.space.Scan, 1, group, from, to, visit)
}

// ScanBack is Scan in falling order.
func (l *Layer) ScanBack(group string, from, to []byte, visit func(key, value []byte) bool) error {
	return l.scan(l.space.ScanBack, -1, group, from, to, visit)
}

type scanner func(from, to []byte, visit func(key, value []byte) bool) error

func (l *Layer) scan(saved scanner, direction int, group string, from, to []byte, visit func(key, value []byte) bool) error {
	changes := l.changes[group]
	var changed [][]byte
	for key, value := range changes {
		if value != nil && key >= string(from) && (to == nil || key < string(to)) {
			changed = append(changed, []byte(key))
		}
	}
	slices.SortFunc(changed, func(a, b []byte) int { return direction * bytes.Compare(a, b) })
	end := append([]byte(group), to...)
	if to == nil {
		end = After(end)
	}
	more := true
	visitChanged := func() {
		more, changed = visit(changed[0], changes[string(changed[0])]), changed[1:]
	}
	err := saved(append([]byte(group), from...), end, func(key, value []byte) bool {
		key = key[len(group):]
		for more && len(changed) > 0 && direction*bytes.Compare(changed[0], key) <= 0 {
			visitChanged()
		}
		if _, replaced := changes[string(key)]; more && !replaced {
			more = visit(key, value)
		}
		return more
	})
	for more && err == nil && len(changed) > 0 {
		visitChanged()
	}
	return err
}

// Unsaved returns roughly the memory that the changes take.
func (l *Layer) Unsaved() int { return l.size }

// Save moves the changes to a batch, which the caller commits before the next read.
func (l *Layer) Save(batch *Batch) {
	for group, changes := range l.changes {
		for key, value := range changes {
			if value == nil {
				batch.Delete(l.space, []byte(group+key))
			} else {
				batch.Set(l.space, []byte(group+key), value)
			}
		}
	}
	l.changes, l.size = map[string]map[string][]byte{}, 0
}

// Fail declares the checkpoint damaged.
func (l *Layer) Fail(cause error) { l.space.Fail(cause) }
