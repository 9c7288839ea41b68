package checkpoint

import (
	"errors"
	"fmt"

	"alertnet/internal/codec"
	"alertnet/internal/store"
)

// The anchor names the newest record that any batch has drawn on. A store that
// lacks that very record has lost its end, or has been put back from a copy.
const anchorSpace = "checkpoint"

func (d *DB) anchor(position uint64) (value codec.Writer, err error) {
	var sum uint64
	r, err := d.store.Header(position)
	if err == nil {
		sum = r.Hash()
	} else if !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	value.Uint(Format)
	value.Uint(position)
	value.Word(sum)
	return value, nil
}

func (d *DB) checkAnchor() error {
	value, err := d.Space(anchorSpace).Get(nil)
	if value == nil {
		return err
	}
	in := codec.NewReader(value)
	if format := in.Uint(); format != Format {
		return fmt.Errorf("it has format %d, and this program's is %d", format, Format)
	}
	position, sum := in.Uint(), in.Word()
	d.anchored = position
	r, err := d.store.Header(position)
	if err == nil && r.Hash() == sum {
		return nil
	}
	if errors.Is(err, store.ErrNotFound) {
		if base, err := d.store.Base(); err == nil && position <= base.Position {
			return nil
		}
	}
	return fmt.Errorf("it was made from a record %d that the store does not hold", position)
}
