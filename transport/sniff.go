package transport

import (
	"bytes"
	"errors"
	"io"
)

// maxSniff is how far a first line may run. Beyond it the line could be an
// HTTP request with a long URL, and is refused as one.
const maxSniff = 4 << 10

type opening int

const (
	openingUnknown opening = iota
	openingPeer
	openingTLS
	openingHTTP
	openingRaw
	openingJunk
)

const tlsHandshakeRecord = 0x16

// sniff reads, without consuming, until it knows what kind of client this is.
func sniff(in *frameReader) (opening, error) {
	for {
		err := in.fill()
		ended := errors.Is(err, io.EOF) && len(in.unread) > 0
		if err != nil && !ended {
			return openingUnknown, err
		}
		if kind := classify(in.unread, ended); kind != openingUnknown {
			return kind, nil
		}
	}
}

// classify judges a connection by its first bytes, b; ended says that no more will come.
func classify(b []byte, ended bool) opening {
	switch b[0] {
	case magic[0]:
		return openingPeer
	case tlsHandshakeRecord:
		return openingTLS
	}
	text := trimPadding(b)
	if len(text) > 0 {
		switch first := text[0]; {
		case first == '<': // no HTTP method can hold this character
			return openingRaw
		case first < ' ':
			return openingJunk
		}
	}
	// Some feeds put a line of text before the XML, so text alone is not refused.
	line, _, complete := bytes.Cut(text, []byte("\n"))
	switch {
	case bytes.Contains(bytes.ToUpper(line), []byte(" HTTP/")):
		return openingHTTP
	case complete || ended:
		return openingRaw
	case len(b) >= maxSniff:
		return openingHTTP
	}
	return openingUnknown
}

// trimPadding skips white space, byte order marks and the zero bytes of UTF-16.
func trimPadding(b []byte) []byte {
	padding := []byte(" \t\r\n\x00\xEF\xBB\xBF\xFE\xFF")
	for len(b) > 0 && bytes.IndexByte(padding, b[0]) >= 0 {
		b = b[1:]
	}
	return b
}
