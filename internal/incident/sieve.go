package incident

import "bytes"

// alertsPerSieve neighbours share a sieve. Alerts repeat each other's words, so
// one large sieve rules out far more than a small one for each would.
const alertsPerSieve = 32

// A sieve is a Bloom filter of the three-byte runs in folded text.
type sieve [64]uint64

func sieveBit(run uint32) (word uint32, bit uint64) {
	hash := (run << 8) * 0x9e3779b1 >> 20
	return hash / 64, 1 << (hash % 64)
}

func (s *sieve) add(folded []byte) {
	var run uint32
	for _, b := range folded {
		run = run<<8 | uint32(b)
		word, bit := sieveBit(run)
		s[word] |= bit
	}
}

// mayHold is false only if some word is in none of the texts added.
func (s *sieve) mayHold(words [][]byte) bool {
	for _, w := range words {
		for i := 2; i < len(w); i++ {
			if word, bit := sieveBit(uint32(w[i-2])<<16 | uint32(w[i-1])<<8 | uint32(w[i])); s[word]&bit == 0 {
				return false
			}
		}
	}
	return true
}

func holdsAll(folded []byte, words [][]byte) bool {
	for _, w := range words {
		if !bytes.Contains(folded, w) {
			return false
		}
	}
	return true
}
