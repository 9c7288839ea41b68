package store

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/klauspost/compress/gzip"

	"alertnet/internal/codec"
)

// A dump is a backup, or a base for a peer. It is gzip, which checks it,
// around a line "alertnode 1 SITE", then each key and value behind its
// length, then an empty key.
const (
	// dumpLayout is the version in the heading.
	dumpLayout  = 1
	dumpHeading = "alertnode %d %s\n"
	// maxDumpValue leaves room for a base with a million selections.
	maxDumpValue = 1 << 30
	loadBatch    = 4 << 20
)

// Backup writes all that the store holds at this moment.
func (s *Store) Backup(w io.Writer, site string) error {
	return s.dump(w, site, formatMark, func(Base) [][2][]byte { return [][2][]byte{{{baseKey + 1}, {markerKey}}} })
}

// formatMark precedes the state in a backup's base. The first release's command
// line checks each backup that it fetches, and must pass this one, so the heading
// cannot give the store's format. That release takes the mark for a base that is
// too new, and does not start from it. No real base has the zero: it lists no logs.
var formatMark = []byte{Format, 0}

// BaseDump writes what a peer needs in place of the pruned events: the base, and
// the records that were kept below it.
func (s *Store) BaseDump(w io.Writer, site string) error {
	return s.dump(w, site, nil, func(base Base) [][2][]byte {
		return [][2][]byte{{{bodyKey}, key(bodyKey, base.Position+1)}, {{headerKey}, key(headerKey, base.Position+1)}}
	})
}

func (s *Store) dump(w io.Writer, site string, mark []byte, spans func(Base) [][2][]byte) error {
	if !s.enter() {
		return ErrClosed
	}
	defer s.users.Done()
	moment := s.db.NewSnapshot()
	defer moment.Close()
	var base Base
	err := s.scan(moment, nil, []byte{baseKey + 1}, func(_, value []byte) (more bool, err error) {
		base, err = decodeBase(bytes.Clone(value))
		return false, err
	})
	if err != nil {
		return err
	}
	out, _ := gzip.NewWriterLevel(w, gzip.BestSpeed)
	fmt.Fprintf(out, dumpHeading, dumpLayout, site)
	var pair codec.Writer
	write := func(k, value []byte) (bool, error) {
		pair = pair[:0]
		pair.Bytes(k)
		pair.Bytes(value)
		_, err := out.Write(pair)
		return true, err
	}
	if state := slices.Concat(mark, base.State); len(state) > 0 {
		if _, err := write([]byte{baseKey}, Base{base.Position, state}.encode()); err != nil {
			return err
		}
	}
	for _, span := range spans(base) {
		if err := s.scan(moment, span[0], span[1], write); err != nil {
			return err
		}
	}
	_, err = out.Write([]byte{0})
	return errors.Join(err, out.Close())
}

// A Dump is a backup or a peer's base being read.
type Dump struct {
	// Site wrote it.
	Site string
	in   *bufio.Reader
}

// ReadDump checks the heading of a dump.
func ReadDump(r io.Reader) (*Dump, error) {
	notDump := errors.New("this is not an alertnode backup")
	plain, err := gzip.NewReader(r)
	if err != nil {
		return nil, notDump
	}
	d := &Dump{in: bufio.NewReader(plain)}
	heading, _ := d.in.ReadSlice('\n')
	var format int
	if _, err := fmt.Fscanf(strings.NewReader(string(heading)), dumpHeading, &format, &d.Site); err != nil {
		return nil, notDump
	}
	if format > dumpLayout {
		return nil, tooNew(format)
	}
	return d, nil
}

// Check reads the dump to its end, and returns its base.
func (d *Dump) Check() (base Base, err error) {
	err = d.each(func(k, value []byte) (err error) {
		if k[0] == baseKey {
			base, err = decodeBase(bytes.Clone(value))
		}
		return err
	})
	return base, err
}

// Load copies the dump into an empty store.
func (d *Dump) Load(s *Store) error {
	batch := s.db.NewBatch()
	err := d.each(func(k, value []byte) error {
		if k[0] == logKey {
			s.log = codec.NewReader(value).Word()
		}
		if _ = batch.Set(k, value, nil); batch.Len() < loadBatch {
			return nil
		}
		full := batch
		batch = s.db.NewBatch()
		return s.guard(func() error { return full.Commit(pebble.NoSync) })
	})
	if err != nil {
		return err
	}
	return s.guard(func() error { return batch.Commit(pebble.Sync) })
}

func (d *Dump) each(visit func(key, value []byte) error) error {
	var k, value bytes.Buffer
	for {
		err := d.read(&k)
		if err == nil && k.Len() == 0 {
			// The checksum is tested at the end of the stream.
			if _, err = io.Copy(io.Discard, d.in); err == nil {
				return nil
			}
		}
		if err == nil {
			err = d.read(&value)
		}
		if err != nil {
			return fmt.Errorf("the backup is cut short or damaged: %w", err)
		}
		stored, present := value.Bytes(), true
		if k.Bytes()[0] == baseKey {
			stored, err = unmarked(stored)
			present = stored != nil
		}
		if err == nil && present {
			err = visit(k.Bytes(), stored)
		}
		if err != nil {
			return err
		}
	}
}

// read grows the buffer only as bytes arrive, since a damaged length may be huge.
func (d *Dump) read(into *bytes.Buffer) error {
	into.Reset()
	size, err := binary.ReadUvarint(d.in)
	if err != nil {
		return err
	}
	if size > maxDumpValue {
		return codec.ErrMalformed
	}
	_, err = io.CopyN(into, d.in, int64(size))
	return err
}

// unmarked returns a base without its formatMark, or nil if that was all of it.
func unmarked(value []byte) ([]byte, error) {
	base, err := decodeBase(value)
	if err != nil || len(base.State) < len(formatMark) || base.State[1] != 0 {
		return value, err
	}
	if format := int(base.State[0]); format > Format {
		return nil, tooNew(format)
	}
	if base.State = base.State[len(formatMark):]; len(base.State) == 0 {
		return nil, nil
	}
	return base.encode(), nil
}

func tooNew(format int) error {
	return fmt.Errorf("the backup has format %d, newer than this program's format %d: upgrade alertnode", format, Format)
}
