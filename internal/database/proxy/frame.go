package proxy

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
)

const (
	headerSize = 5
	bufferSize = 32 << 10
	// maxLoginMessage bounds what a client can send before it is known.
	maxLoginMessage = 10_000
	// maxClientMessage is the size of the largest transaction, and maxServerMessage is PostgreSQL's own bound.
	maxClientMessage = 256 << 20
	maxServerMessage = 1 << 30
)

// A frame is one message as it travels. Most are passed on without being decoded.
type frame []byte

func (f frame) kind() byte   { return f[0] }
func (f frame) body() []byte { return f[headerSize:] }

// texts returns the first two strings of the body, after skip bytes. The server judges whether it is well formed.
func (f frame) texts(skip int) (first, second string) {
	a, rest, _ := bytes.Cut(f.body()[min(skip, len(f.body())):], []byte{0})
	b, _, _ := bytes.Cut(rest, []byte{0})
	return string(a), string(b)
}

// encode is for messages of the proxy's own making, which are within the protocol's bounds.
func encode(message interface{ Encode([]byte) ([]byte, error) }) frame {
	data, _ := message.Encode(nil)
	return data
}

func frameSize(header []byte) int { return 1 + int(binary.BigEndian.Uint32(header[1:])) }

func readFrame(in *bufio.Reader, limit int) (frame, error) {
	header, err := in.Peek(headerSize)
	if err != nil {
		return nil, err
	}
	size := frameSize(header)
	if size < headerSize || size-headerSize > limit {
		return nil, newProblem(codeProtocol, fmt.Sprintf("a message has the length %d, and at most %d bytes are accepted", size-1, limit), "")
	}
	f := make(frame, size)
	_, err = io.ReadFull(in, f)
	return f, err
}

// An inbox reads a connection a little ahead, so that a session can wait for several things at once.
type inbox struct {
	// batches is closed at the connection's end, after which err says why.
	batches chan []frame
	err     error
	ready   []frame
}

func newInbox(ctx context.Context, in *bufio.Reader, limit int, ended func()) *inbox {
	b := &inbox{batches: make(chan []frame, 1)}
	go func() {
		defer close(b.batches)
		for b.err == nil {
			var batch []frame
			if batch, b.err = readBatch(in, limit); b.err != nil {
				ended()
			}
			select {
			case b.batches <- batch:
			case <-ctx.Done():
				b.err = ctx.Err()
			}
		}
	}()
	return b
}

// readBatch waits for one message, and adds those that came with it.
func readBatch(in *bufio.Reader, limit int) ([]frame, error) {
	batch := make([]frame, 0, 8)
	for {
		f, err := readFrame(in, limit)
		if err != nil {
			return batch, err
		}
		batch = append(batch, f)
		if in.Buffered() < headerSize {
			return batch, nil
		}
		if header, _ := in.Peek(headerSize); frameSize(header) > in.Buffered() {
			return batch, nil
		}
	}
}

func (b *inbox) pop() frame {
	f := b.ready[0]
	b.ready[0], b.ready = nil, b.ready[1:]
	return f
}
