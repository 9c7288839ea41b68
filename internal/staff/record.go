package staff

import (
	"bytes"
	"cmp"
	"crypto/sha512"
	"fmt"
	"strings"
	"time"

	"alertnet/internal/alertlog"
	"alertnet/internal/auth"
	"alertnet/internal/codec"
	"alertnet/internal/model"
)

// A state says what a member signs in with. The values are stored, and among
// records of one revision the higher wins.
type state byte

const (
	hasToken state = iota + 1
	invited
	hasPassword
	removed
)

var stateNames = map[state]string{hasToken: "token", invited: "invitation", hasPassword: "password"}

// A record is all that is known of one name, so applying it twice, late or out of order is harmless.
type record struct {
	name string
	// life counts the times that the name has been added, and revision the resets since.
	life, revision uint64
	// changes counts the member's own changes of password. It ranks below revision, so that none can undo a reset.
	changes uint64
	state   state
	role    auth.Role
	// secret is the hash of the token, the invitation or the password.
	secret []byte
	// These are Unix milliseconds. An expires of zero means never.
	added, expires int64
	by             string
}

func fold(name string) string { return strings.ToLower(name) }

// supersedes orders the records of a name alike at every site. A removal beats
// whatever was done meanwhile to the same life of that name.
func (r record) supersedes(old record) bool {
	if r.life == old.life && r.present() != old.present() {
		return !r.present()
	}
	return cmp.Or(cmp.Compare(r.life, old.life), cmp.Compare(r.revision, old.revision),
		cmp.Compare(r.state, old.state), cmp.Compare(r.changes, old.changes), bytes.Compare(r.encode(), old.encode())) > 0
}

func (r record) present() bool { return r.state != 0 && r.state != removed }

func (r record) expired(now time.Time) bool { return r.expires != 0 && now.UnixMilli() >= r.expires }

// credential names the secret. Only a token's is the hash of anything that can
// be presented as a token, so neither an invitation nor a backup's contents can be.
func (r record) credential() auth.Hash {
	if r.state == hasToken && len(r.secret) == len(auth.Hash{}) {
		return auth.Hash(r.secret)
	}
	return sha512.Sum512_256(r.secret)
}

func (r record) member() model.Member {
	m := model.Member{Name: r.name, Role: r.role.String(), Credential: stateNames[r.state], Added: time.UnixMilli(r.added).UTC()}
	if r.expires != 0 {
		m.Expires = time.UnixMilli(r.expires).UTC()
	}
	return m
}

func writeRecord(w *codec.Writer, r record) {
	w.String(r.name)
	w.Uint(r.life)
	w.Uint(r.revision)
	w.Byte(byte(r.state))
	w.String(r.role.String())
	w.Bytes(r.secret)
	w.Int(r.added)
	w.Int(r.expires)
	w.String(r.by)
	w.Uint(r.changes)
}

func readRecord(in *codec.Reader) record {
	r := record{name: in.Text(), life: in.Uint(), revision: in.Uint(), state: state(in.Byte())}
	// A role that is not known may do nothing.
	r.role, _ = auth.ParseRole(in.Text())
	r.secret, r.added, r.expires, r.by = bytes.Clone(in.Bytes()), in.Int(), in.Int(), in.Text()
	r.changes = in.Uint()
	return r
}

// encode returns the record as an event's Meta.
func (r record) encode() []byte {
	w := codec.Writer{byte(alertlog.StaffPayload)}
	writeRecord(&w, r)
	return w
}

// Describe puts a staff event's payload into words, with no part of its secret.
func Describe(e *model.Entry, payload []byte) {
	r := readRecord(codec.NewReader(payload))
	e.Kind, e.By, e.Name, e.Value = model.KindStaff, r.by, r.name, r.role.String()
	by := cmp.Or(r.by, "someone at site "+e.Site)
	switch {
	case r.state == removed:
		e.Result, e.Summary = "removed", fmt.Sprintf("%s removed %s from the staff", by, r.name)
	case r.changes > 0:
		e.Result, e.Summary = "changed", r.name+" changed their password"
	case r.state == hasPassword:
		e.Result, e.Summary = "accepted", r.name+" accepted an invitation and chose a password"
	case r.revision > 0:
		e.Result, e.Summary = "reset", fmt.Sprintf("%s gave %s a new %s, as %s", by, r.name, stateNames[r.state], r.role)
	default:
		e.Result, e.Summary = "added", fmt.Sprintf("%s added %s to the staff, as %s", by, r.name, r.role)
	}
}
