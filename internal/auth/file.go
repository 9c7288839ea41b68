package auth

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"alertnet/internal/atomicfile"
	"alertnet/internal/textfile"
)

const (
	formatVersion = 1
	// Add refuses a token beyond maxTokens, and a name beyond maxNameLength characters.
	maxTokens     = 1000
	maxNameLength = 64
	// secretPrefix lets people and scanners recognise a leaked token.
	secretPrefix = "alertnode_"
)

// File is the path of a site's tokens.
type File string

// Token is what may be shown about a token.
type Token struct {
	Caller
	Created time.Time `json:"created"`
}

type record struct {
	Token
	Hash Hash `json:"sha256"`
}

type content struct {
	Version int      `json:"version"`
	Tokens  []record `json:"tokens"`
}

// A Hash stands for a secret. That has 130 random bits, so a fast hash with no salt protects it.
type Hash [sha256.Size]byte

// NewSecret makes a token, an invitation or the value of a cookie.
func NewSecret() string { return secretPrefix + strings.ToLower(rand.Text()) }

// HashOf returns what is stored in place of a secret.
func HashOf(secret string) Hash { return sha256.Sum256([]byte(secret)) }

func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

func (h *Hash) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(h)) {
		return fmt.Errorf("sha256 %q: want 64 hexadecimal digits", text)
	}
	_, err := hex.Decode(h[:], text)
	return err
}

// Add makes a token and returns its secret, which is not stored.
func (f File) Add(name string, role Role) (secret string, err error) {
	caller := Caller{Name: name, Role: role}
	if err := caller.check(); err != nil {
		return "", err
	}
	if role == Issuer {
		// The first release could not read the file.
		return "", errors.New("only staff can be issuers: use 'alertnode staff add'")
	}
	if err := os.MkdirAll(filepath.Dir(string(f)), 0o700); err != nil {
		return "", err
	}
	secret = NewSecret()
	err = f.change(func(records []record) ([]record, error) {
		if indexOf(records, name) >= 0 {
			return nil, fmt.Errorf("a token named %q exists: revoke it first, or choose another name", name)
		}
		if len(records) >= maxTokens {
			return nil, fmt.Errorf("there are already %d tokens: revoke some first", maxTokens)
		}
		return append(records, record{Token{caller, time.Now().UTC().Truncate(time.Second)}, HashOf(secret)}), nil
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// TurnOn makes the file if there is none, so that the site asks for credentials whatever becomes of its store.
func (f File) TurnOn() error {
	if _, err := os.Stat(string(f)); err == nil {
		return nil
	}
	return f.change(func(records []record) ([]record, error) { return append([]record{}, records...), nil })
}

// Revoke removes a token. Credentials stay on after the last one has gone.
func (f File) Revoke(name string) error {
	return f.change(func(records []record) ([]record, error) {
		i := indexOf(records, name)
		if i < 0 {
			return nil, fmt.Errorf("no token is named %q in %s", name, f)
		}
		return slices.Delete(records, i, i+1), nil
	})
}

// List returns the tokens, oldest first.
func (f File) List() ([]Token, error) {
	records, err := f.read()
	tokens := make([]Token, len(records))
	for i, r := range records {
		tokens[i] = r.Token
	}
	return tokens, err
}

func indexOf(records []record, name string) int {
	return slices.IndexFunc(records, func(r record) bool { return strings.EqualFold(r.Name, name) })
}

// CheckName says what is wrong with the name of a token or of a member of staff.
func CheckName(name string) error {
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) || r == utf8.RuneError }
	if name == "" || name != strings.TrimSpace(name) ||
		utf8.RuneCountInString(name) > maxNameLength || strings.ContainsFunc(name, unprintable) {
		return fmt.Errorf("name %.80q: want 1 to %d printable characters, such as day-desk", name, maxNameLength)
	}
	return nil
}

func (c Caller) check() error {
	if err := CheckName(c.Name); err != nil {
		return fmt.Errorf("token %w", err)
	}
	_, err := ParseRole(c.Role.String())
	return err
}

func (f File) change(edit func([]record) ([]record, error)) error {
	return atomicfile.Locked(string(f), func() error {
		records, err := f.read()
		if err != nil {
			return err
		}
		if records, err = edit(records); err != nil {
			return err
		}
		text, err := json.MarshalIndent(content{formatVersion, records}, "", "  ")
		if err != nil {
			return err
		}
		return atomicfile.Write(string(f), append(text, '\n'), 0o600)
	})
}

func (f File) read() ([]record, error) {
	data, err := os.ReadFile(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return f.decode(data)
}

func (f File) decode(data []byte) ([]record, error) {
	var c content
	err := json.Unmarshal(textfile.Clean(data), &c)
	switch {
	case c.Version > formatVersion:
		err = fmt.Errorf("it has format %d and this program reads format %d: upgrade alertnode", c.Version, formatVersion)
	case err == nil && c.Version != formatVersion:
		err = errors.New("it is not a token file")
	}
	for i := 0; err == nil && i < len(c.Tokens); i++ {
		err = c.Tokens[i].check()
	}
	if err != nil {
		return nil, fmt.Errorf("read tokens %s: %w", f, err)
	}
	return c.Tokens, nil
}
