package transport

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"
)

// recorded returns the bytes of the fixture's lines that carry the label.
func recorded(t testing.TB, label string) (wire []byte) {
	text, err := os.ReadFile("testdata/version1.txt")
	require.NoError(t, err)
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) > 1 && fields[0] == label {
			wire, err = hex.AppendDecode(wire, []byte(fields[1]))
			require.NoError(t, err)
		}
	}
	return wire
}

const recordedAlert = "<alert><info><event>Flood</event><severity>Severe</severity></info></alert>"

func TestVersion1IsStillUnderstood(t *testing.T) {
	b := startSite(t, Config{Site: "2", Refresh: time.Hour, Greeting: func() []byte { return []byte("south") }})
	b.process = 2
	conn := connect(t, b.addr)
	for _, step := range []string{"handshake", "frames"} {
		_, err := conn.Write(recorded(t, step+">"))
		require.NoError(t, err)
		want := recorded(t, step+"<")
		got := make([]byte, len(want))
		_, err = io.ReadFull(conn, got)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	require.Equal(t, "north", string(b.link("1").Greeting()))
	for _, want := range []string{"whole", "in two parts", recordedAlert, recordedAlert} {
		require.Equal(t, want, string(b.receive()))
	}
	_, err := conn.Write(recorded(t, "end>"))
	require.NoError(t, err)
	b.awaitClose("site 1 closed the link: done")
}

func TestEveryFlippedBitIsCaught(t *testing.T) {
	frame := appendFrame(nil, kindLast, noise(1, 200))
	_, payload, err := (&frameReader{src: iotest.OneByteReader(bytes.NewReader(frame))}).next()
	require.NoError(t, err)
	require.Equal(t, noise(1, 200), payload)
	for bit := range 8 * len(frame) {
		damaged := append(bytes.Clone(frame), frame...)
		damaged[bit/8] ^= 1 << (bit % 8)
		_, _, err := (&frameReader{src: bytes.NewReader(damaged)}).next()
		require.Error(t, err, "bit %d", bit)
	}
}

func TestClaimedSizeAllocatesNothing(t *testing.T) {
	for size, want := range map[uint64]error{maxPayload: io.EOF, maxPayload + 1: errFrameSize, 1 << 40: errFrameSize} {
		r := frameReader{src: bytes.NewReader(binary.AppendUvarint([]byte{byte(kindHello)}, size))}
		_, _, err := r.next()
		require.ErrorIs(t, err, want)
		require.Len(t, r.buf, minReadBuffer)
	}
}

func TestEndlessMessageIsRefused(t *testing.T) {
	var a assembler
	part := make([]byte, maxPart)
	for range maxMessage / maxPart {
		_, _, err := a.add(kindMore, part)
		require.NoError(t, err)
	}
	_, _, err := a.add(kindMore, part[:1])
	require.ErrorIs(t, err, errMessageSize)
}

func FuzzDecode(f *testing.F) {
	f.Add(recorded(f, "handshake>")[len(preamble()):])
	f.Add(recorded(f, "frames>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var messages assembler
		r := frameReader{src: iotest.HalfReader(bytes.NewReader(data))}
		for kind, payload, err := r.next(); err == nil; kind, payload, err = r.next() {
			_, _, _ = messages.add(kind, payload)
		}
		require.LessOrEqual(t, len(r.buf), max(minReadBuffer, 2*len(data)))

		// Random input rarely has a right checksum, so what lies behind it is fed directly.
		_, _, _ = messages.add(kindLast|flagCompressed, data)
		if h, err := decodeHello(data); err == nil {
			again, err := decodeHello(h.encode())
			require.NoError(t, err)
			require.Equal(t, h, again)
		}

		var sent deflater
		messages = assembler{}
		var wire, got []byte
		for batch := appendMessage(appendMessage(nil, data), data); len(batch) > 0; {
			out, taken := sent.deflate(batch)
			wire, batch = append(wire, out...), batch[taken:]
		}
		r = frameReader{src: bytes.NewReader(wire)}
		for kind, payload, err := r.next(); err == nil; kind, payload, err = r.next() {
			msg, _, err := messages.add(kind, payload)
			require.NoError(t, err)
			got = append(got, msg...)
		}
		require.True(t, bytes.Equal(bytes.Repeat(data, 2), got))
	})
}
