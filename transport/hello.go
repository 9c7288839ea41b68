package transport

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"
)

const (
	// A longer ID or greeting fails the handshake.
	maxSiteID   = 255
	maxGreeting = 32 << 10
	// maxReason bounds the text of a refusal or a goodbye; the rest is cut off.
	maxReason = 2 << 10

	helloFixedBytes = 8 + 4 + 1
	helloCompress   = 1 << 0
)

var errDamagedHello = errors.New("damaged handshake")

// hello is what each end says about itself.
type hello struct {
	process  uint64 // random, and new at each start
	timeout  time.Duration
	compress bool
	site     string
	wants    string // the site that it takes the other end for
	greeting []byte
}

func (h hello) encode() []byte {
	b := binary.LittleEndian.AppendUint64(nil, h.process)
	b = binary.LittleEndian.AppendUint32(b, uint32(min(h.timeout.Milliseconds(), math.MaxUint32)))
	var flags byte
	if h.compress {
		flags |= helloCompress
	}
	b = append(b, flags)
	for _, field := range []string{h.site, h.wants, string(h.greeting)} {
		b = append(binary.AppendUvarint(b, uint64(len(field))), field...)
	}
	return b
}

// decodeHello ignores unknown flags and trailing bytes, which leaves room for additions.
func decodeHello(b []byte) (hello, error) {
	if len(b) < helloFixedBytes {
		return hello{}, errDamagedHello
	}
	h := hello{
		process:  binary.LittleEndian.Uint64(b),
		timeout:  time.Duration(binary.LittleEndian.Uint32(b[8:])) * time.Millisecond,
		compress: b[12]&helloCompress != 0,
	}
	b = b[helloFixedBytes:]
	var fields [3]string
	for i := range fields {
		size, n := binary.Uvarint(b)
		if n <= 0 || size > uint64(len(b)-n) {
			return hello{}, errDamagedHello
		}
		fields[i], b = string(b[n:n+int(size)]), b[n+int(size):]
	}
	h.site, h.wants, h.greeting = fields[0], fields[1], []byte(fields[2])
	if checkSiteID(h.site) != nil || checkSiteID(h.wants) != nil {
		return hello{}, errDamagedHello
	}
	return h, nil
}

func checkSiteID(id string) error {
	if id == "" || len(id) > maxSiteID || printable(id) != id {
		return fmt.Errorf("site ID %q: want 1 to %d bytes of printable text", id, maxSiteID)
	}
	return nil
}

// printable makes the other end's words safe for a log or a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text[:min(len(text), maxReason)])
}
