package transport

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
)

const (
	// historyBytes is DEFLATE's window.
	historyBytes = 32 << 10
	// minCompressed is the size below which a part is sent as it is.
	minCompressed = 48
	// compressionLevel is the lowest at which the library looks for matches
	// in small writes; the faster ones would forget the dictionary there.
	compressionLevel = 7
)

// A compressor takes about 1 MiB, so links share them and each keeps only its history.
var (
	deflaters = sync.Pool{New: func() any {
		w, _ := flate.NewWriter(nil, compressionLevel) // fails only for a bad level
		return w
	}}
	inflaters = sync.Pool{New: func() any { return flate.NewReader(bytes.NewReader(nil)) }}
)

// history is the end of all that was sent compressed in one direction of a
// link. It is the dictionary for the next compressed part.
type history []byte

func (h *history) remember(part []byte) {
	part = part[max(0, len(part)-historyBytes):]
	if excess := len(*h) + len(part) - historyBytes; excess > 0 {
		*h = (*h)[:copy(*h, (*h)[excess:])]
	}
	*h = append(*h, part...)
}

// deflate rewrites frames from the front of batch in compressed form, until it
// has taken a part's worth, so that the wire is never silent for long.
func (h *history) deflate(batch []byte) (out []byte, taken int) {
	var (
		w       *flate.Writer
		payload bytes.Buffer
	)
	for taken < len(batch) && taken < maxPart {
		frame := batch[taken:]
		start, end, _ := frameBounds(frame) // these are this end's own frames
		kind, part := frameKind(frame[0]), frame[start:end]
		taken += end + checksumBytes
		if kind < kindLast || len(part) < minCompressed {
			out = append(out, frame[:end+checksumBytes]...)
			continue
		}
		if w == nil {
			w = deflaters.Get().(*flate.Writer)
			defer deflaters.Put(w)
			w.ResetDict(&payload, *h)
		}
		payload.Reset()
		payload.Write(binary.AppendUvarint(payload.AvailableBuffer(), uint64(len(part))))
		_, _ = w.Write(part) // a bytes.Buffer takes everything
		_ = w.Flush()
		h.remember(part)
		out = appendFrame(out, kind|flagCompressed, payload.Bytes())
	}
	return out, taken
}

func (h *history) inflate(payload []byte) ([]byte, error) {
	size, n := binary.Uvarint(payload)
	if n <= 0 || size > maxPart {
		return nil, errors.New("damaged compressed frame: bad size")
	}
	r := inflaters.Get().(io.Reader)
	defer inflaters.Put(r)
	part := make([]byte, size)
	err := r.(flate.Resetter).Reset(bytes.NewReader(payload[n:]), *h)
	if err == nil {
		_, err = io.ReadFull(r, part)
	}
	if err != nil {
		return nil, fmt.Errorf("damaged compressed frame: %w", err)
	}
	h.remember(part)
	return part, nil
}
