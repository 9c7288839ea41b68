package proxy

import (
	"hash/maphash"
	"io"
	"slices"
)

// maxHeld is how much of an answer is held back. What the client has not seen may differ in a replay.
const maxHeld = 64 << 10

// maxHeldWhileYielding is larger, so that a slow client seldom stands between a statement and its cancellation.
const maxHeldWhileYielding = 16 << 20

// answers is what goes to the client. It remembers how much of the current transaction's answers the
// client has seen, and their hash. In a replay it swallows that much, and compares.
type answers struct {
	client io.Writer
	held   []byte
	// from is where the transaction's answers start in held.
	from int
	// aside has notifications, parameters and the like, which belong to no transaction.
	aside []byte
	// ready says that held ends with ReadyForQuery.
	ready bool
	// epoch changes whenever offsets in held lose their meaning.
	epoch int

	seen     int64
	seenHash maphash.Hash

	unchecked  int64
	replayHash maphash.Hash
	differs    bool
}

func (a *answers) add(f frame) {
	if a.differs {
		return
	}
	if a.unchecked == 0 {
		a.held, a.ready = append(a.held, f...), f.kind() == 'Z'
		return
	}
	_, _ = a.replayHash.Write(f)
	a.unchecked -= int64(len(f))
	a.differs = a.unchecked < 0 || a.unchecked == 0 && a.replayHash.Sum64() != a.seenHash.Sum64()
}

// behind reports whether a replay has yet to show that the client saw the right answers.
func (a *answers) behind() bool { return a.unchecked != 0 || a.differs }

func (a *answers) size() int { return len(a.held) + len(a.aside) }

func (a *answers) flush() error {
	if a.behind() || a.size() == 0 {
		return nil
	}
	_, _ = a.seenHash.Write(a.held[a.from:])
	a.seen += int64(len(a.held) - a.from)
	at := len(a.held)
	if a.ready {
		at -= headerSize + 1
	}
	data := slices.Insert(a.held, at, a.aside...)
	_, err := a.client.Write(data)
	a.held, a.aside, a.from, a.ready = reuse(data), nil, 0, false
	a.epoch++
	return err
}

// reuse empties a buffer, and lets go of one that a large message has stretched.
func reuse(buffer []byte) []byte {
	if cap(buffer) > 4*maxHeld {
		return nil
	}
	return buffer[:0]
}

// begin starts a transaction.
func (a *answers) begin() {
	a.from, a.seen = len(a.held), 0
	a.seenHash.Reset()
}

// rewind starts a replay, and returns the answers that the client will not see after all.
func (a *answers) rewind() (unseen []byte, ready bool) {
	unseen, ready = slices.Clone(a.held[a.from:]), a.ready
	a.cut(a.from)
	a.unchecked, a.differs = a.seen, false
	a.replayHash.SetSeed(a.seenHash.Seed())
	return unseen, ready
}

// restore gives up a replay.
func (a *answers) restore(unseen []byte, ready bool) {
	a.held, a.ready = append(a.held[:a.from], unseen...), ready
	a.unchecked, a.differs = 0, false
}

func (a *answers) cut(at int) {
	a.held, a.from, a.ready = a.held[:at], min(a.from, at), false
	a.epoch++
}

func (a *answers) flushAside() error {
	_, err := a.client.Write(a.aside)
	a.aside = nil
	return err
}
