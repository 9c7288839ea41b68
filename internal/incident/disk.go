package incident

import (
	"alertnet/internal/incident/paged"
)

// diskFormat must rise whenever what is saved changes, or the fold could make something else of the same events.
const diskFormat = 2

// ErrDamaged says that an index's disk cannot be read, is of another format, or holds no
// whole Save. The remedy is always to empty the disk and add every event to a new index.
var ErrDamaged = paged.ErrDamaged

type (
	// A Disk is an ordered store of keys that one index has to itself.
	Disk = paged.Disk
	// A Batch gathers changes to a Disk.
	Batch = paged.Batch
)

// sizes are what tests make small.
type sizes struct {
	paged.Budget
	// perPage bounds the items in a page, and slots a table's saved entries in memory.
	perPage, slots int
	// An outline covers 1<<blockBits records, and the sieves of sievesPerSegment are turned together.
	blockBits, sievesPerSegment uint32
	// manyTouched changed incidents are handed over at once, and a filter on text or a place may read maxBlocks for one page.
	manyTouched, maxBlocks int
	// farBack is how many later alerts make an incident's relations too slow to find for a list.
	farBack uint32
}

var usualSizes = sizes{
	Budget:  paged.Budget{Cached: 8 << 20, Stretched: 256 << 20, Unsaved: 16 << 20},
	perPage: 1024, slots: 1 << 14, blockBits: 7, sievesPerSegment: sieveBits, manyTouched: 1 << 16, maxBlocks: 384, farBack: 50_000,
}

// saved is what an index has outside its lists and tables.
type saved struct {
	HazardSets    []string
	Pending, Redo []uint32
	Tallies       [tallies]uint32
	DrawnLevels   uint32
	Stale         map[uint32]bool
	// Untold says that incidents had changed which no Update had returned. Which ones is not kept, so the next returns all.
	Untold bool
}

// OpenIndex returns the index that was last saved on a disk, or an empty one if the disk is empty. It reads one value.
func OpenIndex(load Loader, disk Disk) (*Index, error) { return openIndex(load, disk, usualSizes) }

func openIndex(load Loader, disk Disk, sizes sizes) (*Index, error) {
	x := newIndex(load, disk, sizes)
	var s saved
	if err := x.store.Open(diskFormat, &s); err != nil {
		return nil, err
	}
	for _, names := range s.HazardSets {
		x.hazardSet([]byte(names))
	}
	x.pending, x.redo, x.tallies, x.drawnLevels = s.Pending, s.Redo, s.Tallies, s.DrawnLevels
	for block := range s.Stale {
		x.outlines.spoil(block)
	}
	if s.Untold {
		x.moreTouched = newBitset(x.records.Len())
		for i := range x.records.Len() {
			x.moreTouched.set(i)
		}
	}
	return x, nil
}

// Save puts all that is unsaved in a batch, which the caller commits before any other call.
// It is the writer's, and only for an index from OpenIndex. If it or the commit fails, the index is of no more use.
func (x *Index) Save(batch Batch) (err error) {
	defer x.store.Rescue(&err)
	x.redraw()
	s := saved{make([]string, len(x.hazardSets)), x.pending, x.redo, x.tallies, x.drawnLevels, x.outlines.stale, len(x.touched)+len(x.moreTouched) > 0}
	for names, number := range x.hazardSetNumbers {
		s.HazardSets[number] = names
	}
	return x.store.Save(batch, diskFormat, s)
}

// Unsaved returns roughly the bytes that wait for a Save.
func (x *Index) Unsaved() int { return x.store.Unsaved() }

// Err returns the first failure of the disk. From then on, every method that can return an error
// returns this one, and what the others return is no answer. So a caller asks after it has read.
func (x *Index) Err() error { return x.store.Err() }
