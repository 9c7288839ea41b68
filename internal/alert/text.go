package alert

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Fold returns text in the form that AppendFolded gives.
func Fold(text string) string { return string(AppendFolded(nil, text)) }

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

// AppendFolded appends text in lower case without accents, with one space
// before, between and after its words.
func AppendFolded[T string | []byte](to []byte, text T) []byte {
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

// Clip cuts text to at most limit bytes, between characters.
func Clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit]
}

// AppendCollapsed appends text trimmed, with one space for each run of white space.
func AppendCollapsed(to []byte, text string) []byte {
	start := len(to)
	to = append(to, text...)
	if len(text) == 0 || text[0] > ' ' && text[len(text)-1] > ' ' && !hasTwoSpaces(to[start:]) &&
		strings.IndexByte(text, '\n') < 0 && strings.IndexByte(text, '\t') < 0 && strings.IndexByte(text, '\r') < 0 {
		return to
	}
	end, gap := start, false
	for _, b := range to[start:] {
		if b == ' ' || b == '\n' || b == '\t' || b == '\r' {
			gap = end > start
			continue
		}
		if gap {
			to[end], gap = ' ', false
			end++
		}
		to[end] = b
		end++
	}
	return to[:end]
}

// hasTwoSpaces looks at eight places at a time, since a search for a pair would stop at every space in prose.
func hasTwoSpaces(text []byte) bool {
	const ones = 0x0101010101010101
	for ; len(text) > 8; text = text[8:] {
		// A byte of this is zero where a space is followed by another.
		differs := (binary.LittleEndian.Uint64(text) ^ ' '*ones) | (binary.LittleEndian.Uint64(text[1:]) ^ ' '*ones)
		if (differs-ones)&^differs&(0x80*ones) != 0 {
			return true
		}
	}
	return bytes.Contains(text, []byte("  "))
}
