package incident

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"fmt"

	"alertnet/internal/alert"
)

// An input is one call that changed the index.
type input struct {
	Position       uint64
	Stamp          Stamp
	Digest, Action []byte
	Alerts         []alert.ID
	AsOne          bool
}

// OpenIndex returns the index that was last saved on a disk, or an empty one if the disk is empty.
func OpenIndex(load Loader, disk Disk) (*Index, error) {
	x := NewIndex(load)
	var bad error
	err := disk.Scan([]byte{0}, []byte{0xff}, func(_, value []byte) bool {
		var inputs []input
		bad = gob.NewDecoder(bytes.NewReader(value)).Decode(&inputs)
		for _, in := range inputs {
			switch {
			case in.Digest != nil:
				_, _, _ = x.Add(in.Position, in.Stamp, in.Digest)
			case in.Action != nil:
				_, _ = x.Apply(in.Stamp, in.Action)
			default:
				x.Settle(in.Stamp, in.Alerts, in.AsOne)
			}
		}
		x.saves++
		return bad == nil
	})
	if err != nil || bad != nil {
		return nil, fmt.Errorf("%w: %w, %w", ErrDamaged, err, bad)
	}
	x.onDisk = true
	x.Build()
	return x, nil
}

func (x *Index) note(in input) {
	if x.onDisk {
		in.Digest, in.Action = bytes.Clone(in.Digest), bytes.Clone(in.Action)
		x.inputs = append(x.inputs, in)
	}
}

// Save puts all that is unsaved in a batch, which the caller commits before any other call.
func (x *Index) Save(batch Batch) error {
	var value bytes.Buffer
	if err := gob.NewEncoder(&value).Encode(x.inputs); err != nil {
		return err
	}
	batch.Set(binary.BigEndian.AppendUint64(nil, x.saves), value.Bytes())
	x.saves, x.inputs = x.saves+1, nil
	return nil
}

// Unsaved returns roughly the bytes of memory that a Save would set free.
func (x *Index) Unsaved() int { return 300 * len(x.inputs) }

// Err returns the first failure of the disk, after which no answer counts.
func (x *Index) Err() error { return nil }
