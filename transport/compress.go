package transport

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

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
	// keepCompressor is how long a link keeps its compressor. Teaching one the history costs many small parts' worth.
	keepCompressor = 100 * time.Millisecond
)

// A compressor takes about 1 MiB, so links share them and a quiet one keeps only its history.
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

// A deflater compresses one direction of a link.
type deflater struct {
	sent history
	// w, if it is held, has seen all of sent, and writes to payload.
	w       *flate.Writer
	payload bytes.Buffer
}

// release gives the compressor to other links.
func (d *deflater) release() {
	if d.w != nil {
		deflaters.Put(d.w)
		d.w, d.payload = nil, bytes.Buffer{}
	}
}

// deflate rewrites frames from the front of batch in compressed form, until it
// has taken a part's worth, so that the wire is never silent for long.
func (d *deflater) deflate(batch []byte) (out []byte, taken int) {
	payload := &d.payload
	for taken < len(batch) && taken < maxPart {
		frame := batch[taken:]
		start, end, _ := frameBounds(frame) // these are this end's own frames
		kind, part := frameKind(frame[0]), frame[start:end]
		taken += end + checksumBytes
		if kind < kindLast || len(part) < minCompressed {
			out = append(out, frame[:end+checksumBytes]...)
			continue
		}
		if d.w == nil {
			d.w = deflaters.Get().(*flate.Writer)
			d.w.ResetDict(payload, d.sent)
		}
		payload.Reset()
		payload.Write(binary.AppendUvarint(payload.AvailableBuffer(), uint64(len(part))))
		_, _ = d.w.Write(part) // a bytes.Buffer takes everything
		_ = d.w.Flush()
		d.sent.remember(part)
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
