// Package pagedtest has a disk in memory, for tests.
package pagedtest

import (
	"bytes"
	"maps"
	"slices"
	"sync/atomic"

	"alertnet/internal/incident/paged"
)

// A Disk is also its own batch.
type Disk struct {
	Values map[string][]byte
	// Broken, if set, is what every call returns.
	Broken error
	// Reads counts the calls of Get and Scan, and Writes those of Write.
	Reads  atomic.Int64
	Writes int
	// sorted may still have keys that have been deleted.
	sorted, added []string
}

// NewDisk returns an empty disk.
func NewDisk() *Disk { return &Disk{Values: map[string][]byte{}} }

// Clone returns what a crash would leave.
func (d *Disk) Clone() *Disk {
	return &Disk{Values: maps.Clone(d.Values), added: slices.Collect(maps.Keys(d.Values))}
}

// Get implements paged.Disk.
func (d *Disk) Get(key []byte) ([]byte, error) {
	d.Reads.Add(1)
	return bytes.Clone(d.Values[string(key)]), d.Broken
}

// Scan implements paged.Disk, for the writer only.
func (d *Disk) Scan(from, to []byte, visit func(key, value []byte) bool) error {
	if d.Reads.Add(1); len(d.added) > 0 {
		d.sorted, d.added = append(d.sorted, d.added...), nil
		slices.Sort(d.sorted)
		d.sorted = slices.Compact(d.sorted)
	}
	first, _ := slices.BinarySearch(d.sorted, string(from))
	for _, key := range d.sorted[first:] {
		if value, held := d.Values[key]; key >= string(to) || held && !visit([]byte(key), value) {
			break
		}
	}
	return d.Broken
}

// Write implements paged.Disk.
func (d *Disk) Write(fill func(paged.Batch) error) error {
	if d.Writes++; d.Broken != nil {
		return d.Broken
	}
	return fill(d)
}

// Set implements paged.Batch.
func (d *Disk) Set(key, value []byte) {
	if _, held := d.Values[string(key)]; !held {
		d.added = append(d.added, string(key))
	}
	d.Values[string(key)] = bytes.Clone(value)
}

// Delete implements paged.Batch.
func (d *Disk) Delete(key []byte) { delete(d.Values, string(key)) }
