package staff

import (
	"bytes"
	"cmp"
	"context"
	"time"

	"alertnet/internal/auth"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

const (
	// maxNames counts the removed too. An origin refuses a new name beyond it; other sites never do.
	maxNames = 10_000
	// level is the first at which every site knows what staff are.
	level              event.Level = 2
	invitationLifetime             = 7 * 24 * time.Hour
	majorityPatience               = 5 * time.Second
	spreadPatience                 = 5 * time.Second
)

// A Barrier returns once every active site has exchanged with this one all that they held.
type Barrier func(context.Context, host.Patience) error

// A Roster is the staff as one site knows them.
type Roster struct {
	host    *host.Host
	list    *machine
	barrier Barrier
	guesses *guesses
	seen    *seen
}

// New adds the roster to a host that has yet to replay.
func New(h *host.Host, barrier Barrier) *Roster {
	r := &Roster{host: h, list: engine.MachineOf[*machine](h.Engine.State), barrier: barrier, guesses: newGuesses(), seen: &seen{}}
	h.Record("seen", r.seen.open)
	return r
}

// Begun is closed once anyone has been added.
func (r *Roster) Begun() <-chan struct{} { return r.list.begun }

// On implements auth.Staff.
func (r *Roster) On() bool { return r.list.count() > 0 }

// Holder implements auth.Staff.
func (r *Roster) Holder(credential auth.Hash) (auth.Caller, bool) {
	held := r.list.holding(credential)
	if held.state != hasToken && held.state != hasPassword || held.expired(r.host.Now()) {
		return auth.Caller{}, false
	}
	return auth.Caller{Name: held.name, Role: held.role, Staff: true}, true
}

// InForce returns a member and their present credential, or says why they could not sign in.
func (r *Roster) InForce(name string) (auth.Caller, auth.Hash, error) {
	held := r.list.named(name)
	if !held.present() {
		return auth.Caller{}, auth.Hash{}, notStaff(name)
	}
	caller, ok := r.Holder(held.credential())
	switch {
	case ok:
		return caller, held.credential(), nil
	case held.state == invited:
		return caller, auth.Hash{}, refusal.New(refusal.ErrConflict, "%s has not accepted the invitation", held.name)
	}
	return caller, auth.Hash{}, refusal.New(refusal.ErrConflict, "the token of %s has expired", held.name)
}

// Spelling returns a member's name as it was added.
func (r *Roster) Spelling(name string) (string, bool) {
	held := r.list.named(name)
	return held.name, held.present()
}

// Removed reports whether someone was on the staff, and is not any more.
func (r *Roster) Removed(name string) bool { return r.list.named(name).state == removed }

// Knows reports whether a staff event's payload is about someone whom this network added.
// The moment of the adding tells them from a namesake in another network.
func (r *Roster) Knows(payload []byte) bool {
	offered := readRecord(codec.NewReader(payload))
	held := r.list.named(offered.name)
	return held.state != 0 && held.life == offered.life && held.added == offered.added
}

// Members returns the present staff, by name.
func (r *Roster) Members() []model.Member {
	members := []model.Member{}
	for _, held := range r.list.all() {
		if held.present() {
			members = append(members, held.member())
		}
	}
	return members
}

// A Grant asks for a credential.
type Grant struct {
	Name string
	// Role may be zero for a reset, which then keeps it.
	Role auth.Role
	// Reset replaces a member's credential, and else the name must be free.
	Reset bool
	// Invite gives an invitation in place of a token. Either ends after Lifetime, if that is set.
	Invite   bool
	Lifetime time.Duration
	// Author names the caller, or says why they no longer may. It is asked once the site is up to date.
	Author func() (string, error)
}

// Grant adds a member or resets one, and returns the secret, which is not stored.
// It needs a majority, or an admin who has been removed could still let others in at a site that has not heard.
func (r *Roster) Grant(ctx context.Context, g Grant) (model.Credential, error) {
	if err := auth.CheckName(g.Name); err != nil {
		return model.Credential{}, refusal.Invalid(err)
	}
	// No URL's path can name these, so they could never be removed.
	if g.Name == "." || g.Name == ".." || g.Name == "/" {
		return model.Credential{}, refusal.New(refusal.ErrInvalid, "name %q: want a name such as ana", g.Name)
	}
	if err := r.awaitMajority(ctx); err != nil {
		return model.Credential{}, err
	}
	secret := auth.NewSecret()
	written, err := r.write(ctx, func() (record, error) { return r.granted(g, auth.HashOf(secret)) })
	if err != nil {
		return model.Credential{}, err
	}
	r.spread(ctx)
	if now := r.list.named(g.Name); !bytes.Equal(now.secret, written.secret) {
		return model.Credential{}, refusal.New(refusal.ErrConflict, "%s was changed by someone else at the same moment: see 'alertnode staff list'", g.Name)
	}
	if g.Invite {
		return model.Credential{Member: written.member(), Invitation: secret}, nil
	}
	return model.Credential{Member: written.member(), Token: secret}, nil
}

// granted runs in the loop.
func (r *Roster) granted(g Grant, secret auth.Hash) (next record, err error) {
	old, now := r.list.named(g.Name), r.host.Now()
	switch {
	case g.Reset && !old.present():
		return next, notStaff(g.Name)
	case g.Reset:
		next = record{name: old.name, life: old.life, revision: old.revision + 1, role: cmp.Or(g.Role, old.role), added: old.added}
	case old.present():
		return next, refusal.New(refusal.ErrConflict, "%s is already on the staff: 'alertnode staff reset' gives a new credential or role", old.name)
	case old.life == 0 && r.list.count() >= maxNames:
		return next, refusal.New(refusal.ErrFull, "the staff has had %d names: use one of those that were removed", maxNames)
	default:
		next = record{name: g.Name, life: old.life + 1, role: g.Role, added: now.UnixMilli()}
	}
	next.state, next.secret = hasToken, secret[:]
	if g.Invite {
		next.state, g.Lifetime = invited, cmp.Or(g.Lifetime, invitationLifetime)
	}
	if g.Lifetime > 0 {
		next.expires = now.Add(g.Lifetime).UnixMilli()
	}
	next.by, err = g.Author()
	return next, err
}

// Remove ends a member's credential and sessions here at once, and elsewhere as each site hears.
func (r *Roster) Remove(ctx context.Context, name, by string) (model.Removal, error) {
	written, err := r.write(ctx, func() (record, error) {
		old := r.list.named(name)
		if !old.present() {
			return old, notStaff(name)
		}
		return record{name: old.name, life: old.life, state: removed, role: old.role, added: old.added, by: by}, nil
	})
	if err != nil {
		return model.Removal{}, err
	}
	return model.Removal{Name: written.name, Spread: r.spread(ctx)}, nil
}

func notStaff(name string) error {
	return refusal.New(refusal.ErrNotFound, "nobody on the staff is named %.80q", name)
}

// write makes the record in the loop, so that nothing comes between its checks and its event.
func (r *Roster) write(ctx context.Context, next func() (record, error)) (record, error) {
	if err := r.host.CheckListed(); err != nil {
		return record{}, err
	}
	return host.Do(ctx, r.host.Loop, 0, func() (record, error) {
		written, err := next()
		if err == nil {
			r.host.Engine.Write(event.KindData, written.encode(), nil)
		}
		return written, err
	})
}

// spread waits a moment for the active sites to hold what was written, and reports whether they do.
func (r *Roster) spread(ctx context.Context) bool {
	return r.barrier(ctx, host.Patience{Timeout: spreadPatience, Cancel: true}) == nil
}

func (r *Roster) awaitMajority(ctx context.Context) error {
	if err := r.barrier(ctx, host.Patience{Timeout: majorityPatience}); err != nil {
		return refusal.New(refusal.ErrUnavailable, "no majority of the sites answered, and staff can be added or reset only with one: "+
			"until then, 'alertnode token add' on this site's machine gives a token for this site")
	}
	return r.host.AwaitLevel(ctx, level, "staff need")
}
