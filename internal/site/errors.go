package site

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The kinds of refusal, for errors.Is.
var (
	ErrInvalid     = errors.New("invalid")
	ErrNotFound    = errors.New("not found")
	ErrConflict    = errors.New("conflict")
	ErrBusy        = errors.New("busy")
	ErrUnavailable = errors.New("unavailable")
	ErrFull        = errors.New("full")
)

// A refusal has a kind, which its text leaves out.
type refusal struct {
	kind error
	text string
}

func (r refusal) Error() string { return r.text }
func (r refusal) Unwrap() error { return r.kind }

// Refuse returns an error of one of the kinds above.
func Refuse(kind error, format string, args ...any) error {
	return refusal{kind, fmt.Sprintf(format, args...)}
}

// Bounds on what operators write.
const (
	maxNameBytes = 256
	maxTextBytes = 16 << 10
	maxObjects   = 1000
)

var siteID = regexp.MustCompile(`^[\pL\pN][\pL\pN\pM._-]*$`)

// CheckID says what is wrong with a site ID.
func CheckID(id string) error {
	if len(id) > 64 || !siteID.MatchString(id) {
		return Refuse(ErrInvalid, "site ID %.80q: want up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit", id)
	}
	return nil
}

// checkName accepts one line of text.
func checkName(field, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return Refuse(ErrInvalid, "%s is missing", field)
	case len(name) > maxNameBytes:
		return Refuse(ErrInvalid, "%s is longer than %d bytes", field, maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return Refuse(ErrInvalid, "%s %q has a control character", field, name)
	}
	return nil
}

func checkText(field, text string) error {
	if len(text) > maxTextBytes {
		return Refuse(ErrInvalid, "%s is longer than %d bytes", field, maxTextBytes)
	}
	return nil
}
