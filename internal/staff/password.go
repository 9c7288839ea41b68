package staff

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"alertnet/internal/auth"
	"alertnet/internal/refusal"
)

const (
	minPassword, maxPassword = 12, 256
	// A stored password is its salt and then its key. Other costs would need a new state.
	saltBytes, keyBytes          = 16, 32
	argonPasses, argonKiB, lanes = 2, 19 << 10, 1
)

var (
	errWrongPassword = errors.New("the name or the password is wrong")
	errNoInvitation  = errors.New("the invitation is unknown, has been used or has expired: ask an admin for another")
)

// stretch normalises first, since keyboards differ in how they compose accents.
func stretch(password string, salt []byte) []byte {
	return slices.Concat(salt, argon2.IDKey([]byte(norm.NFKC.String(password)), salt, argonPasses, argonKiB, lanes, keyBytes))
}

// SignIn implements auth.Staff. A name that is not known takes as long, and is limited alike.
func (r *Roster) SignIn(ctx context.Context, name, password, address string) (auth.Hash, error) {
	held, salt := r.list.named(name), make([]byte, saltBytes)
	if held.state == hasPassword {
		copy(salt, held.secret)
	}
	err := r.guesses.try(ctx, fold(name), held.state == hasPassword, address, func() bool {
		return subtle.ConstantTimeCompare(stretch(password, salt), held.secret) == 1 && held.state == hasPassword
	})
	if err != nil {
		return auth.Hash{}, err
	}
	return held.credential(), nil
}

// Accept implements auth.Staff. It needs no majority, since an admin has already let this person in.
func (r *Roster) Accept(ctx context.Context, invitation, password string) (auth.Hash, error) {
	hash := auth.HashOf(invitation)
	invitee := func() (record, error) {
		held := r.list.holding(record{state: invited, secret: hash[:]}.credential())
		if held.state != invited || held.expired(r.host.Now()) {
			return held, errNoInvitation
		}
		return held, nil
	}
	held, err := invitee()
	if err != nil {
		return auth.Hash{}, err
	}
	secret, err := r.choose(ctx, held.name, password)
	if err != nil {
		return auth.Hash{}, err
	}
	written, err := r.write(ctx, func() (record, error) {
		next, err := invitee()
		next.state, next.secret, next.expires, next.by = hasPassword, secret, 0, next.name
		return next, err
	})
	if err != nil {
		return auth.Hash{}, err
	}
	r.spread(ctx)
	return written.credential(), nil
}

// ChangePassword implements auth.Staff. It needs no majority, since it lets nobody new in.
func (r *Roster) ChangePassword(ctx context.Context, change auth.PasswordChange) error {
	if r.list.named(change.Name).state != hasPassword {
		return refusal.New(refusal.ErrConflict, "%s signs in with a token, and has no password", change.Name)
	}
	present, err := r.SignIn(ctx, change.Name, change.Present, change.Address)
	if errors.Is(err, errWrongPassword) {
		return refusal.New(refusal.ErrInvalid, "the present password is wrong")
	} else if err != nil {
		return err
	}
	secret, err := r.choose(ctx, change.Name, change.Next)
	if err != nil {
		return err
	}
	if err := r.guesses.change(ctx, fold(change.Name)); err != nil {
		return err
	}
	overtaken := refusal.New(refusal.ErrConflict, "%s was changed by someone else at the same moment, so the new password does not hold", change.Name)
	credential := record{state: hasPassword, secret: secret}.credential()
	change.Prepare(present, credential)
	_, err = r.write(ctx, func() (record, error) {
		next := r.list.holding(present)
		if next.state != hasPassword {
			return next, overtaken
		}
		next.secret, next.changes, next.by = secret, next.changes+1, next.name
		return next, nil
	})
	if err != nil {
		return err
	}
	if r.spread(ctx); !r.list.holding(credential).present() {
		return overtaken
	}
	return nil
}

// choose checks a new password, and returns it as it is stored.
func (r *Roster) choose(ctx context.Context, name, password string) ([]byte, error) {
	if length := utf8.RuneCountInString(password); length < minPassword || length > maxPassword || strings.EqualFold(password, name) {
		return nil, refusal.New(refusal.ErrInvalid, "password: want %d to %d characters, and not your name", minPassword, maxPassword)
	}
	secret := make([]byte, saltBytes)
	_, _ = rand.Read(secret) // It never fails.
	err := inTurn(ctx, func() { secret = stretch(password, secret) }, r.guesses.turn)
	return secret, err
}
