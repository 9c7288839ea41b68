package incident

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

func fold(text string) string { return string(appendFolded(nil, text)) }

// foldedASCII maps letters and digits to lower case, and all else to a space.
var foldedASCII = func() (table [utf8.RuneSelf]byte) {
	for b := range table {
		table[b] = ' '
		if r := rune(b); unicode.IsLetter(r) || unicode.IsDigit(r) {
			table[b] = byte(unicode.ToLower(r))
		}
	}
	return table
}()

// appendFolded appends text in lower case without accents, with one space
// before, between and after its words.
func appendFolded[T string | []byte](to []byte, text T) []byte {
	to = append(to, ' ')
	last := byte(' ')
	for i := 0; i < len(text); i++ {
		if b := text[i]; b < utf8.RuneSelf {
			if b = foldedASCII[b]; b != ' ' || last != ' ' {
				to, last = append(to, b), b
			}
			continue
		}
		var encoded [utf8.UTFMax]byte
		r, size := utf8.DecodeRune(encoded[:copy(encoded[:], text[i:])])
		to = appendFoldedRune(to, r)
		i, last = i+size-1, to[len(to)-1]
	}
	return endWord(to)
}

// appendFoldedRune also undoes ligatures and full-width forms.
func appendFoldedRune(to []byte, r rune) []byte {
	parts := norm.NFKD.PropertiesString(string(r)).Decomposition()
	if parts == nil {
		return appendFoldedPart(to, r)
	}
	for _, part := range string(parts) {
		to = appendFoldedPart(to, part)
	}
	return to
}

func appendFoldedPart(to []byte, r rune) []byte {
	switch {
	case r == 'ß':
		return append(to, "ss"...)
	case unicode.IsLetter(r) || unicode.IsDigit(r):
		return utf8.AppendRune(to, unicode.ToLower(unicode.ToUpper(r)))
	case unicode.IsMark(r):
		return to
	}
	return endWord(to)
}

func endWord(to []byte) []byte {
	if to[len(to)-1] == ' ' {
		return to
	}
	return append(to, ' ')
}

// clip cuts text to at most limit bytes, between characters.
func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}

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
