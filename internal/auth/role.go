// Package auth holds a site's named tokens and sessions, and guards its HTTP port.
//
// Tokens are stored as hashes in one file, which a command can change while
// the site runs; the site follows within a second. Credentials are on from the
// moment that the file exists, even with no token in it. The caller wraps its
// routes with a Guard. Concurrent use is safe.
package auth

import (
	"fmt"
	"slices"
	"strings"
)

// Role is what a caller may do. Each includes those below it, and the zero Role may do nothing.
type Role int

// The roles, weakest first.
const (
	Viewer Role = iota + 1
	Operator
	Issuer
	Admin
)

var roleNames = []string{"none", "viewer", "operator", "issuer", "admin"}

// ParseRole reads a role's name in any letter case.
func ParseRole(name string) (Role, error) {
	if i := slices.Index(roleNames, strings.ToLower(strings.TrimSpace(name))); i >= int(Viewer) {
		return Role(i), nil
	}
	return 0, fmt.Errorf("role %q: want viewer, operator, issuer or admin", name)
}

func (r Role) String() string {
	if r < Viewer || r > Admin {
		return roleNames[0]
	}
	return roleNames[r]
}

// MarshalText gives the role's name.
func (r Role) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText is ParseRole.
func (r *Role) UnmarshalText(text []byte) (err error) {
	*r, err = ParseRole(string(text))
	return err
}

// Caller is who made a request. With credentials off it is an Admin with no name.
type Caller struct {
	Name string `json:"name"`
	Role Role   `json:"role"`
	// Staff says that the name means the same person at every site.
	Staff bool `json:"-"`
}
