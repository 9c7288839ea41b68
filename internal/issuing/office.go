// Package issuing sends what operators compose: at once, or once a second issuer
// has approved it. It also keeps raw CAP from going round that.
//
// No site asks another before it sends. A draft's text is fixed when it is submitted,
// and an alert's ID ignores its signature, so whoever approves it writes the same alert.
// An Office is safe for concurrent use.
package issuing

import (
	"context"
	"strings"
	"unicode"

	"alertnet/internal/auth"
	"alertnet/internal/config"
	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/refusal"
	"alertnet/internal/site"
)

// Settings are what a reload can change.
type Settings struct {
	config.Authority
	// Sign is nil at a site that has no key.
	Sign func(document []byte) ([]byte, error)
}

// An Office issues one site's warnings.
type Office struct {
	site     *site.Site
	settings func() Settings
	announce func(notify.Bulletin)
	files    files
	withheld withheld
	// turn lets one change be made at a time, so that a repeat finds what the first did.
	turn chan struct{}
}

// New returns the office of a site. Announce must not block.
func New(s *site.Site, settings func() Settings, announce func(notify.Bulletin)) *Office {
	return &Office{site: s, announce: announce, settings: settings, files: files{s}, turn: make(chan struct{}, 1)}
}

// Authority describes the authority, or gives nil if there is none.
func (o *Office) Authority() *model.Authority {
	s := o.settings()
	if s.Sender == "" {
		return nil
	}
	return &model.Authority{Sender: s.Sender, Name: s.Name, Languages: s.Languages, Profile: s.Profile, Approval: s.Approval, Signs: s.Sign != nil}
}

// A Person asks for something. Without credentials the name is only claimed.
type Person struct {
	Name   string
	Role   auth.Role
	Proven bool
}

func (p Person) is(name string) bool { return strings.EqualFold(bare(p.Name), bare(name)) }

func (p Person) checkIssuer(to string) error {
	if p.Role < auth.Issuer {
		return refusal.New(refusal.ErrForbidden, "only an issuer may %s, and you have the role %s", to, p.Role)
	}
	return nil
}

// Owns reports whether a reader could take a sender for the authority.
func Owns(authority config.Authority, sender string) bool {
	return authority.Sender != "" && strings.EqualFold(bare(sender), bare(authority.Sender))
}

// bare leaves out what cannot be seen.
func bare(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Cc, unicode.Cf) {
			return -1
		}
		return r
	}, name)
}

func (o *Office) takeTurn(ctx context.Context) (release func(), err error) {
	select {
	case o.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	release = func() { <-o.turn }
	// A caller who gave up may have left a write that is still to be synced.
	if err = o.site.Host.Run(ctx, func() {}); err == nil {
		err = o.site.Query.CatchUp(ctx)
	}
	if err != nil {
		release()
	}
	return release, err
}

func conflict(format string, args ...any) error {
	return refusal.New(refusal.ErrConflict, format, args...)
}

func invalid(format string, args ...any) error {
	return refusal.New(refusal.ErrInvalid, format, args...)
}
