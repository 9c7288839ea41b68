package store

import "slices"

// Recent holds the last records in memory, for readers that are nearly up to
// date. The zero value is empty.
type Recent struct {
	records []Record
	size    int
}

const (
	maxRecentBytes = 2 << 20
	// RecordOverhead is roughly the memory that a record takes beyond its Size.
	RecordOverhead = 256
)

// Add takes the next records, and forgets the oldest. After a gap it starts afresh.
func (c *Recent) Add(records ...Record) {
	for _, r := range records {
		if n := len(c.records); n > 0 && c.records[n-1].Position+1 != r.Position {
			*c = Recent{}
		}
		c.records, c.size = append(c.records, r), c.size+r.Size()+RecordOverhead
	}
	for c.size > maxRecentBytes {
		c.size -= c.records[0].Size() + RecordOverhead
		c.records[0] = Record{}
		c.records = c.records[1:]
	}
}

// At returns the record at a position, if it is held.
func (c *Recent) At(position uint64) (Record, bool) { return RecordAt(c.records, position) }

// Between returns a copy of the records from one position to another, or nil if the first is not held.
func (c *Recent) Between(from, to uint64) []Record {
	if _, held := c.At(from); !held {
		return nil
	}
	return slices.Clone(c.records[from-c.records[0].Position:][:to+1-from])
}

// RecordAt looks a position up in records with no gaps.
func RecordAt(records []Record, position uint64) (Record, bool) {
	if len(records) == 0 || position-records[0].Position >= uint64(len(records)) {
		return Record{}, false
	}
	return records[position-records[0].Position], true
}
