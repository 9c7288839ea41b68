package auth

import "context"

// Staff is the list of people and programs that every site knows.
type Staff interface {
	// On reports whether anyone has ever been added.
	On() bool
	// Holder returns whose credential this is, if it is still in force.
	Holder(credential Hash) (Caller, bool)
	// SignIn checks a member's password. The client's address serves to limit guessing.
	SignIn(ctx context.Context, name, password, address string) (credential Hash, err error)
	// Accept spends an invitation on a password.
	Accept(ctx context.Context, invitation, password string) (credential Hash, err error)
	// ChangePassword replaces a member's password, if they know the present one.
	ChangePassword(ctx context.Context, change PasswordChange) error
}
