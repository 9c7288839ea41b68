// Package takelink makes and serves the links with which a member of staff
// takes an incident from a phone, without signing in.
//
// A link is signed with a key that only this site holds, and is stored nowhere.
// Fetching it shows a page, and only that page's form acts. Links is safe for
// concurrent use.
package takelink

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"strings"
	"sync"
	"time"

	"alertnet/internal/auth"
	"alertnet/internal/codec"
	"alertnet/internal/site"
)

const (
	// lifetime lets a page at dusk be answered at dawn.
	lifetime = 12 * time.Hour
	macBytes = 16
)

// Letters and digits alone pass whole through chat markup, mail and SMS.
var encoding = base32.StdEncoding.WithPadding(base32.NoPadding)

// Links signs and serves the links of one site.
type Links struct {
	site *site.Site
	now  func() time.Time
	// key is read when first needed, so a site that sends no links has no file.
	key  func() ([]byte, error)
	taps taps
}

// New returns the links of a site, whose key is in the given file.
func New(s *site.Site, keyFile string) *Links {
	return &Links{site: s, now: s.Host.Now, key: sync.OnceValues(func() ([]byte, error) { return loadKey(keyFile) })}
}

// A ticket is what a link says.
type ticket struct {
	person, incident string
	// order is that of the last strong operation before the link was made.
	order uint64
	// expires is in Unix seconds.
	expires int64
}

// Path returns a new link, relative to the console's address, or "" if the person may not take incidents.
func (l *Links) Path(person, incident string) string {
	member, credential, err := l.addressee(person)
	if err != nil {
		return ""
	}
	var w codec.Writer
	w.String(member.Name)
	w.String(incident)
	w.Uint(l.site.Query.LastOrder())
	w.Int(l.now().Add(lifetime).Unix())
	return "take/" + encoding.EncodeToString(append(w, l.mac(w, credential)...))
}

// mac covers the addressee's credential, so a removal, a reset or a new password ends every link.
func (l *Links) mac(text []byte, credential auth.Hash) []byte {
	key, _ := l.key() // There is a key even with an error, which Warning tells.
	mac := hmac.New(sha256.New, key)
	mac.Write(credential[:])
	mac.Write(text)
	return mac.Sum(nil)[:macBytes]
}

// read gives no cause, so that a stranger cannot learn from it who is on the staff.
func (l *Links) read(text string) (t ticket, genuine bool) {
	data, err := encoding.DecodeString(strings.ToUpper(text))
	if err != nil || len(data) <= macBytes {
		return ticket{}, false
	}
	signed, mac := data[:len(data)-macBytes], data[len(data)-macBytes:]
	in := codec.NewReader(signed)
	t = ticket{person: in.Text(), incident: in.Text(), order: in.Uint(), expires: in.Int()}
	_, credential, err := l.addressee(t.person)
	return t, hmac.Equal(mac, l.mac(signed, credential)) && err == nil && in.Err() == nil
}

func (l *Links) addressee(person string) (auth.Caller, auth.Hash, error) {
	member, credential, err := l.site.Staff.InForce(person)
	if err == nil && member.Role < auth.Operator {
		err = fmt.Errorf("%s is a viewer, and may not take incidents", member.Name)
	}
	return member, credential, err
}

// Warning says what is wrong with the links of a receiver that belongs to a person, or gives "".
func (l *Links) Warning(receiver, person string) string {
	if _, _, err := l.addressee(person); err != nil {
		return fmt.Sprintf("receiver %q gets no links to take incidents: %v", receiver, err)
	}
	if _, err := l.key(); err != nil {
		return fmt.Sprintf("the links that receiver %q gets will stop working at the next restart: %v", receiver, err)
	}
	return ""
}
