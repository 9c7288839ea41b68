package cap

import (
	"strconv"
	"strings"
)

// choose reads an enumeration. An empty element gives "", and a word that
// resembles none of the choices gives fallback.
func (b *builder) choose(e *element, fallback string) string {
	for _, c := range e.choices {
		if c.value == e.raw {
			if c.missing&b.version != 0 {
				b.invalid(e.pos, "", "CAP %s has no <%s> %q", b.version, e.name, c.value)
			}
			return c.value
		}
	}
	value, repair := "", "left out"
	if word := squash(e.raw); word != "" {
		if value = resembling(e.choices, word); value == "" {
			value = fallback
		}
	}
	if value != "" {
		repair = "read as " + value
	}
	var want []string
	for _, c := range e.choices {
		if c.missing&b.version == 0 {
			want = append(want, c.value)
		}
	}
	b.invalid(e.pos, repair, "<%s> %.40q is not one of %s", e.name, e.raw, strings.Join(want, ", "))
	return value
}

// resembling finds the choice that word starts with, as "Cancelled" and
// "Meteorological" do. A drill must never be taken for the real thing.
func resembling(choices []choice, word string) string {
	switch word {
	case "drill", "practice", "training", "exercice", "excercise", "ejercicio", "simulacro", "übung": //nolint:misspell // As senders write it.
		word = "exercise"
	}
	for _, c := range choices {
		if strings.HasPrefix(word, squash(c.value)) {
			return c.value
		}
	}
	return ""
}

func (b *builder) language(e *element) string {
	if e.raw == "" {
		return defaultLanguage
	}
	if tag := trim(e.raw); validLanguage(tag) {
		return tag
	}
	tag := strings.ReplaceAll(e.text(), "_", "-")
	if tag == "" {
		tag = defaultLanguage
	} else if !validLanguage(tag) {
		tag = "und" // undetermined
	}
	b.invalid(e.pos, "read as "+tag, "<language> %.40q is not a tag such as en-US", e.raw)
	return tag
}

func validLanguage(tag string) bool {
	size, first := 0, true
	for i := range len(tag) {
		switch c := tag[i]; {
		case c == '-' && size > 0:
			size, first = 0, false
		case size < 8 && (isAlpha(c) || isDigit(c) && !first):
			size++
		default:
			return false
		}
	}
	return size > 0
}

func (b *builder) size(e *element) int64 {
	text := trim(e.raw)
	if !validDecimal(text) || strings.Contains(text, ".") {
		b.invalid(e.pos, "left out", "<size> %.40q is not a whole number", e.raw)
		return 0
	}
	size, err := strconv.ParseInt(text, 10, 64)
	if err != nil || size < 0 {
		b.warn(e.pos, "<size> %.40q cannot be the size of a file; left out", text)
		return 0
	}
	return size
}

// height reads an altitude or a ceiling, which only the 1.2 schema holds to be a number.
func (b *builder) height(e *element) *float64 {
	text := trim(e.raw)
	feet, ok := parseNumber(text)
	const complaint = "<%s> %.40q is not a decimal number of feet"
	switch {
	case b.version == v12 && !validDecimal(text) && ok:
		b.invalid(e.pos, "", complaint, e.name, text)
	case b.version == v12 && !validDecimal(text):
		b.invalid(e.pos, "left out", complaint, e.name, text)
	case !ok && text != "":
		b.warn(e.pos, complaint+"; left out", e.name, text)
	}
	if !ok {
		return nil
	}
	return &feet
}

func validDecimal(s string) bool {
	if s != "" && (s[0] == '+' || s[0] == '-') {
		s = s[1:]
	}
	s = strings.Replace(s, ".", "", 1)
	return s != "" && strings.Trim(s, "0123456789") == ""
}

// parseNumber reads a finite number in decimal or exponent form.
func parseNumber(s string) (float64, bool) {
	if strings.Trim(s, "0123456789+-.eE") != "" {
		return 0, false
	}
	value, err := strconv.ParseFloat(s, 64)
	return value, err == nil
}

// scanNumber reads the number at s[i:], and returns where it ends, or -1.
// Coordinates are most of an alert, so the usual ones are worked out here: up
// to 15 digits and their power of ten are exact, which makes the quotient the
// same as strconv's.
func scanNumber(s string, i int) (value float64, end int) {
	start := i
	if i < len(s) && s[i] == '-' {
		i++
	}
	first, digits, decimals := i, int64(0), 0
	for ; i < len(s) && isDigit(s[i]); i++ {
		digits = digits*10 + int64(s[i]-'0')
	}
	whole := i - first
	if i < len(s) && s[i] == '.' {
		for i++; i < len(s) && isDigit(s[i]); i++ {
			digits = digits*10 + int64(s[i]-'0')
		}
		decimals = i - first - whole - 1
	}
	if whole > 0 && whole+decimals < len(powersOfTen) && (i == len(s) || s[i] <= ' ' || s[i] == ',') {
		if value = float64(digits) / powersOfTen[decimals]; first > start {
			value = -value
		}
		return value, i
	}
	for i < len(s) && s[i] != ',' && !isSpace(s[i]) {
		i++
	}
	if value, ok := parseNumber(s[start:i]); ok {
		return value, i
	}
	return 0, -1
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

func (b *builder) uri(e *element) string {
	if !validURI(trim(e.raw)) {
		b.invalid(e.pos, "kept as text", "<%s> %.60q is not a URI", e.name, e.text())
	}
	return e.text()
}

// validURI checks the schema's anyURI: a reference by RFC 3986, once spaces,
// letters beyond ASCII and the like are taken as escaped.
func validURI(s string) bool {
	s, fragment, _ := strings.Cut(s, "#")
	s, query, _ := strings.Cut(s, "?")
	if colon := strings.IndexByte(s, ':'); colon >= 0 && !strings.Contains(s[:colon], "/") {
		for i := range colon {
			if c := s[i]; !isAlpha(c) && (i == 0 || !isDigit(c) && c != '+' && c != '-' && c != '.') {
				return false
			}
		}
		if s = s[colon+1:]; colon == 0 {
			return false
		}
	}
	if rest, ok := strings.CutPrefix(s, "//"); ok {
		var authority string
		if authority, s, _ = strings.Cut(rest, "/"); !validAuthority(authority) {
			return false
		}
	}
	return validURIPart(s, "[]") && validURIPart(query, "[]") && validURIPart(fragment, "#")
}

func validAuthority(s string) bool {
	user, host, ok := strings.Cut(s, "@")
	if !ok {
		user, host = "", s
	}
	if strings.HasPrefix(host, "[") {
		if _, host, ok = strings.Cut(host, "]"); !ok || host != "" && host[0] != ':' {
			return false
		}
	}
	host, port, hasPort := strings.Cut(host, ":")
	if hasPort {
		if _, err := strconv.ParseUint(port, 10, 31); err != nil {
			return false
		}
	}
	return validURIPart(user, "[]") && validURIPart(host, "[]@")
}

func validURIPart(s, forbidden string) bool {
	for i := range len(forbidden) {
		if strings.IndexByte(s, forbidden[i]) >= 0 {
			return false
		}
	}
	for {
		_, rest, escaped := strings.Cut(s, "%")
		if !escaped {
			return true
		}
		if _, err := strconv.ParseUint(rest[:min(2, len(rest))], 16, 8); err != nil || len(rest) < 2 {
			return false
		}
		s = rest
	}
}
