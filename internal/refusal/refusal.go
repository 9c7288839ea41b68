// Package refusal holds the errors with which a site turns a request down, and
// the checks of what operators write. The API gives each kind its status.
package refusal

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
	ErrForbidden   = errors.New("forbidden")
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

// New returns an error of one of the kinds above.
func New(kind error, format string, args ...any) error {
	return refusal{kind, fmt.Sprintf(format, args...)}
}

// Invalid gives an error that has no kind yet that of ErrInvalid.
func Invalid(err error) error {
	if err == nil || errors.As(err, new(refusal)) {
		return err
	}
	return refusal{ErrInvalid, err.Error()}
}

// Bounds on what operators write.
const (
	maxNameBytes = 256
	maxTextBytes = 16 << 10
)

var siteID = regexp.MustCompile(`^[\pL\pN][\pL\pN\pM._-]*$`)

// CheckSiteID says what is wrong with a site ID.
func CheckSiteID(id string) error {
	if len(id) > 64 || !siteID.MatchString(id) {
		return New(ErrInvalid, "site ID %.80q: want up to 64 letters, digits, dots, dashes and underscores, starting with a letter or digit", id)
	}
	return nil
}

// CheckName accepts one line of text.
func CheckName(field, name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return New(ErrInvalid, "%s is missing", field)
	case len(name) > maxNameBytes:
		return New(ErrInvalid, "%s is longer than %d bytes", field, maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return New(ErrInvalid, "%s %q has a control character", field, name)
	}
	return nil
}

// CheckText accepts a note, a value or a reason.
func CheckText(field, text string) error {
	if len(text) > maxTextBytes {
		return New(ErrInvalid, "%s is longer than %d bytes", field, maxTextBytes)
	}
	return nil
}
