package auth

import (
	"net"
	"net/http"

	"alertnet/internal/refusal"
)

// ChangePassword changes that of the caller whom Require admitted. The request's
// own session goes on, and all others end with the old password.
func (g *Guard) ChangePassword(r *http.Request, present, next string) error {
	caller := CallerOf(r.Context())
	if !caller.Staff {
		return refusal.New(refusal.ErrConflict, "only a member of staff has a password")
	}
	address, _, _ := net.SplitHostPort(r.RemoteAddr)
	return g.Staff.ChangePassword(r.Context(), PasswordChange{
		Name: caller.Name, Present: present, Next: next, Address: address,
		Prepare: func(from, to Hash) {
			if cookie, err := r.Cookie(cookieName(r)); err == nil {
				g.Sessions.carry(cookie.Value, from, to)
			}
		},
	})
}

// A PasswordChange is a member's own request.
type PasswordChange struct {
	Name, Present, Next string
	// Address is the client's, and serves to limit guessing.
	Address string
	// Prepare is told both credentials just before one replaces the other.
	Prepare func(from, to Hash)
}
