package incident

import (
	"bytes"
	"slices"

	"alertnet/internal/incident/paged"
)

const (
	// alertsPerSieve neighbours share a sieve. Alerts repeat each other's words, so
	// one large sieve rules out far more than a small one for each would.
	alertsPerSieve = 32
	sieveBits      = 4096
)

// A sieve is a Bloom filter: of the three-byte runs in folded text, or of the cells of the map that shapes lie in.
type sieve [sieveBits / 64]uint64

func (s *sieve) set(bit uint32) { s[bit/64] |= 1 << (bit % 64) }

// A probe is the bits that a sieve must all have to hold something.
type probe []uint32

func (p probe) passes(s *sieve) bool {
	return !slices.ContainsFunc(p, func(bit uint32) bool { return s[bit/64]>>(bit%64)&1 == 0 })
}

// sieves holds one for each run of alerts. A full segment of them is turned on its side,
// into one line for each bit, so that a search reads only the lines of the bits that it wants.
type sieves struct {
	open, lines paged.List[sieve]
	perSegment  uint32
}

func (s *sieves) init(store *paged.Store, sizes sizes) {
	s.open.Init(store, min(sizes.perPage, 16), paged.Raw)
	s.lines.Init(store, 4, paged.Raw)
	s.perSegment = sizes.sievesPerSegment
}

// of returns the sieve of the newest record, to add to.
func (s *sieves) of(i uint32) *sieve {
	if i%alertsPerSieve == 0 {
		if s.open.Len() == s.perSegment {
			s.turn()
		}
		s.open.Add(sieve{})
	}
	return s.open.Edit(s.open.Len() - 1)
}

func (s *sieves) turn() {
	lines := make([]sieve, sieveBits)
	for n := range s.open.Len() {
		for bit := range bitset(s.open.At(n)[:]).all() {
			lines[bit].set(n)
		}
	}
	for n := range lines {
		s.lines.Add(lines[n])
	}
	s.open.Truncate(0)
}

// find numbers the sieves that pass any of the probes, none of which is empty.
func (s *sieves) find(probes ...probe) bitset {
	segments := s.lines.Len() / sieveBits
	found := newBitset(segments*s.perSegment + s.open.Len())
	for segment := range segments {
		for _, p := range probes {
			passing := *s.lines.At(segment*sieveBits + p[0])
			for n := 1; n < len(p) && passing != (sieve{}); n++ {
				bitset(passing[:]).and(s.lines.At(segment*sieveBits + p[n])[:])
			}
			for n := range bitset(passing[:]).all() {
				found.set(segment*s.perSegment + n)
			}
		}
	}
	for n := range s.open.Len() {
		if open := s.open.At(n); slices.ContainsFunc(probes, func(p probe) bool { return p.passes(open) }) {
			found.set(segments*s.perSegment + n)
		}
	}
	return found
}

func textBit(run uint32) uint32 { return (run << 8) * 0x9e3779b1 >> 20 }

func (s *sieve) addText(folded []byte) {
	var run uint32
	for _, b := range folded {
		run = run<<8 | uint32(b)
		s.set(textBit(run))
	}
}

// textProbe fails only if some word is in none of the texts added. It is empty if the words are too short to tell.
func textProbe(words [][]byte) (p probe) {
	for _, w := range words {
		for i := 2; i < len(w); i++ {
			p = append(p, textBit(uint32(w[i-2])<<16|uint32(w[i-1])<<8|uint32(w[i])))
		}
	}
	slices.Sort(p)
	return slices.Compact(p)
}

func holdsAll(folded []byte, words [][]byte) bool {
	for _, w := range words {
		if !bytes.Contains(folded, w) {
			return false
		}
	}
	return true
}
