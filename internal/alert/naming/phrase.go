package naming

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// Text beyond these limits is not read.
const (
	maxWords     = 64
	maxBytes     = 512
	maxWordBytes = 40
)

// A gap is what parts a word from the one before. Of several marks, the greatest counts.
type gap uint8

const (
	space gap = iota
	hyphen
	bracket
	comma
	stop
)

type letterCase uint8

const (
	lower letterCase = iota
	title
	upper
)

type word struct {
	class         class
	start, end    uint16
	gap           gap
	letters       letterCase
	opens, closes bool // quotation marks
}

// A phrase is a text cut into folded words. It holds no pointers, so that it stays on the stack.
type phrase struct {
	words    [maxWords]word
	text     [maxBytes]byte
	n        int
	seen     class
	capitals bool
}

func (p *phrase) read(text string) {
	p.n, p.seen, p.capitals = 0, 0, false
	text = alert.Clip(text, maxBytes)
	for used, i := 0, 0; p.n < maxWords; {
		start := i + span(text[i:], false)
		end := start + span(text[start:], true)
		if start == end {
			return
		}
		var scratch [2 * maxWordBytes]byte
		folded := bytes.TrimSpace(alert.AppendFolded(scratch[:0], alert.Clip(text[start:end], maxWordBytes)))
		if used+len(folded) > maxBytes {
			return
		}
		if len(folded) == 0 { // only accents
			i = end
			continue
		}
		before, _ := utf8.DecodeLastRuneInString(text[:start])
		behind, _ := utf8.DecodeRuneInString(text[end:])
		w := word{
			class: classOf(folded), start: uint16(used), gap: gapOf(text[i:start]), letters: caseOf(text[start:end]),
			// An apostrophe, as in l'ouragan, touches a word on both sides.
			opens:  isQuote(before) && (i == 0 || start-i > utf8.RuneLen(before)) || strings.HasSuffix(strings.TrimSpace(text[i:start]), "«"),
			closes: isQuote(behind) || strings.HasPrefix(strings.TrimSpace(text[end:]), "»"),
		}
		used += copy(p.text[used:], folded)
		w.end = uint16(used)
		p.words[p.n] = w
		p.n++
		p.seen |= w.class
		p.capitals = p.capitals || w.letters != lower
		i = end
	}
}

// span measures the run of word characters, or of other characters, that opens a text.
func span(text string, inWord bool) int {
	for i, r := range text {
		is := 'a' <= r|0x20 && r|0x20 <= 'z' || '0' <= r && r <= '9' ||
			r >= utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsMark(r) || unicode.IsDigit(r))
		if is != inWord {
			return i
		}
	}
	return len(text)
}

func isQuote(r rune) bool {
	return r != ' ' && strings.ContainsRune(`"'“”„‘’‚«»‹›「」『』`, r)
}

func gapOf(marks string) (g gap) {
	switch marks {
	case " ":
		return space
	case "-", "‐", "‑", "–":
		return hyphen
	}
	for _, r := range marks {
		switch {
		case r == '(':
			g = max(g, bracket)
		case r == ',' || r == '&' || r == '/':
			g = max(g, comma)
		case r != '#' && !unicode.IsSpace(r) && !isQuote(r):
			g = stop
		}
	}
	return g
}

func caseOf(text string) letterCase {
	first, size := utf8.DecodeRuneInString(text)
	switch {
	case !unicode.IsUpper(first):
		return lower
	case strings.ContainsFunc(text[size:], unicode.IsLower):
		return title
	}
	return upper
}

// at gives a full stop for the words beyond either end.
func (p *phrase) at(i int) word {
	if i < 0 || i >= p.n {
		return word{class: common, gap: stop}
	}
	return p.words[i]
}

func (p *phrase) is(i int, c class) bool { return p.at(i).class&c != 0 }

// runsOn reports whether word i is of a class and follows the one before without punctuation.
func (p *phrase) runsOn(i int, c class) bool { return p.at(i).gap <= hyphen && p.is(i, c) }

func (p *phrase) folded(i int) []byte { return p.text[p.at(i).start:p.at(i).end] }

func (p *phrase) name(kind Kind, first, end int) Name {
	text := make([]byte, 0, maxWordBytes)
	for i := first; i < end; i++ {
		text = append(append(text, ' '), p.folded(i)...)
	}
	return Name{kind, string(bytes.TrimSpace(text))}
}

// isPlace reports whether a name is one of a block's areas or, loosely, a part of one.
func isPlace(n Name, in *cap.Info, loosely bool) bool {
	padded := " " + n.Text + " "
	for i := range in.Area {
		area := alert.Fold(in.Area[i].AreaDesc)
		if area == padded {
			return true
		}
		if loosely && strings.Contains(area, padded) && !mentionsHazard(area) {
			return true
		}
	}
	return false
}

// mentionsHazard tells "the path of Storm Ada" from a list of places.
func mentionsHazard(folded string) bool {
	for w := range strings.FieldsSeq(folded) {
		if lexicon[w]&(cyclone|storm|fire) != 0 {
			return true
		}
	}
	return false
}
