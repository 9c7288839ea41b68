package transport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

const (
	// magic opens each direction of a link, followed by the version. No XML
	// document, HTTP request or TLS record starts with its first byte.
	magic   = "\x89ALN"
	version = 1

	// maxMessage bounds a message; a larger one closes the link.
	maxMessage = 16 << 20
	// maxPart is how much of a message one frame holds.
	maxPart = 64 << 10
	// maxPayload leaves room for a part that compression made larger.
	maxPayload = maxPart + 1<<10

	maxLengthBytes = 3
	checksumBytes  = 4

	minReadBuffer = 4 << 10
	maxReadBuffer = 128 << 10
)

type frameKind byte

const (
	kindHello      frameKind = 1
	kindReady      frameKind = 2
	kindRefuse     frameKind = 3
	kindRetry      frameKind = 4
	kindRefresh    frameKind = 5
	kindPing       frameKind = 6
	kindPong       frameKind = 7
	kindGoodbye    frameKind = 8
	kindLast       frameKind = 16 // a message's only or last part
	kindMore       frameKind = 17 // a part that more will follow
	flagCompressed frameKind = 2  // added to kindLast or kindMore
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errChecksum  = errors.New("damaged frame: wrong checksum")
	errFrameSize = fmt.Errorf("damaged frame: longer than the limit of %d bytes", maxPayload)
)

// preamble ends a line, so that an HTTP port dialled by mistake answers at once.
func preamble() []byte { return append([]byte(magic), version, '\n') }

func appendFrame(dst []byte, kind frameKind, payload []byte) []byte {
	start := len(dst)
	dst = append(dst, byte(kind))
	dst = binary.AppendUvarint(dst, uint64(len(payload)))
	dst = append(dst, payload...)
	return binary.LittleEndian.AppendUint32(dst, crc32.Checksum(dst[start:], castagnoli))
}

func appendMessage(dst, msg []byte) []byte {
	for len(msg) > maxPart {
		dst = appendFrame(dst, kindMore, msg[:maxPart])
		msg = msg[maxPart:]
	}
	return appendFrame(dst, kindLast, msg)
}

// frameBounds finds the payload of the frame at the start of b. Both results
// are 0 while b does not hold the whole header.
func frameBounds(b []byte) (start, end int, err error) {
	if len(b) < 2 {
		return 0, 0, nil
	}
	size, n := binary.Uvarint(b[1:min(len(b), 1+maxLengthBytes)])
	switch {
	case n > 0 && size <= maxPayload:
		return 1 + n, 1 + n + int(size), nil
	case n == 0 && len(b) <= maxLengthBytes:
		return 0, 0, nil
	}
	return 0, 0, errFrameSize
}

// frameReader is a buffered reader whose buffer grows only when bytes have
// really filled it, never because a header claims a size.
type frameReader struct {
	src    io.Reader
	buf    []byte
	unread []byte // a window on buf
	filled bool   // the last read reached the end of buf
}

// fill reads at least one more byte into unread.
func (r *frameReader) fill() error {
	if r.buf == nil || r.filled && len(r.buf) < maxReadBuffer {
		r.buf = make([]byte, max(minReadBuffer, 2*len(r.buf)))
	}
	kept := len(r.unread)
	if kept > 0 && &r.unread[0] != &r.buf[0] {
		copy(r.buf, r.unread)
	}
	n, err := io.ReadAtLeast(r.src, r.buf[kept:], 1)
	r.unread = r.buf[:kept+n]
	r.filled = len(r.unread) == len(r.buf)
	return err
}

// next returns a checked frame. The payload is valid until the next call.
func (r *frameReader) next() (frameKind, []byte, error) {
	for {
		b := r.unread
		start, end, err := frameBounds(b)
		if err != nil {
			return 0, nil, err
		}
		if start > 0 && len(b) >= end+checksumBytes {
			if crc32.Checksum(b[:end], castagnoli) != binary.LittleEndian.Uint32(b[end:]) {
				return 0, nil, errChecksum
			}
			r.unread = b[end+checksumBytes:]
			return frameKind(b[0]), b[start:end], nil
		}
		if err := r.fill(); err != nil {
			return 0, nil, err
		}
	}
}

// Read hands on what is buffered, then the rest of the stream.
func (r *frameReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		return r.src.Read(p)
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

var errMessageSize = fmt.Errorf("message is larger than the limit of %d MiB", maxMessage>>20)

// assembler turns data frames back into messages.
type assembler struct {
	partial []byte
	history history
}

// add takes one frame, and returns the message if that frame completes it.
func (a *assembler) add(kind frameKind, part []byte) (msg []byte, complete bool, err error) {
	plainKind := kind &^ flagCompressed
	if plainKind != kindLast && plainKind != kindMore {
		return nil, false, fmt.Errorf("unexpected frame of kind %d", kind)
	}
	if kind != plainKind {
		if part, err = a.history.inflate(part); err != nil {
			return nil, false, err
		}
	}
	size := len(a.partial) + len(part)
	if size > maxMessage {
		return nil, false, errMessageSize
	}
	if plainKind == kindLast && len(a.partial) == 0 {
		return append([]byte(nil), part...), true, nil
	}
	if size > cap(a.partial) {
		// append grows large slices too slowly, and would copy them many times.
		a.partial = append(make([]byte, 0, min(2*size, maxMessage)), a.partial...)
	}
	a.partial = append(a.partial, part...)
	if plainKind == kindMore {
		return nil, false, nil
	}
	if cap(a.partial) > 2*maxKeptBuffer {
		msg, a.partial = a.partial, nil
	} else {
		msg, a.partial = append(msg, a.partial...), a.partial[:0]
	}
	return msg, true, nil
}
