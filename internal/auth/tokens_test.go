package auth

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func newFile(t testing.TB) File { return File(filepath.Join(t.TempDir(), "data", "tokens.json")) }

func add(t testing.TB, f File, name string, role Role) string {
	secret, err := f.Add(name, role)
	require.NoError(t, err)
	return secret
}

func open(t testing.TB, f File) *Tokens {
	tokens, err := f.Open()
	require.NoError(t, err)
	return tokens
}

func TestRunningSiteFollowsTheFileAndFailsClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFile(t)
		tokens := open(t, f)
		valid := func(secret string) bool {
			time.Sleep(time.Second)
			_, ok := tokens.Check(secret)
			return ok
		}
		require.Error(t, f.Revoke("nobody"))
		require.False(t, valid("") || tokens.On())

		secret := add(t, f, "day-desk", Operator)
		require.True(t, valid(secret) && tokens.On())
		require.False(t, valid(secret+"x"))
		require.NoError(t, f.Revoke("Day-Desk"))
		require.False(t, valid(secret))
		require.True(t, tokens.On() && open(t, f).On(), "revoking the last token must not open the site")

		secret = add(t, f, "night-desk", Viewer)
		require.True(t, valid(secret))
		require.NoError(t, os.WriteFile(string(f), []byte("{"), 0o600))
		require.True(t, valid(secret))
		require.ErrorContains(t, tokens.Problem(), string(f))

		require.NoError(t, os.Remove(string(f)))
		require.False(t, valid(secret))
		require.True(t, tokens.On())
		require.ErrorIs(t, tokens.Problem(), fs.ErrNotExist)
	})
}

func TestFileIsPrivateAndHoldsNoSecret(t *testing.T) {
	f := newFile(t)
	secret := add(t, f, "day-desk", Admin)
	data, err := os.ReadFile(string(f))
	require.NoError(t, err)
	require.NotContains(t, string(data), strings.TrimPrefix(secret, secretPrefix))
	if info, err := os.Stat(string(f)); runtime.GOOS != "windows" {
		require.NoError(t, err)
		require.Equal(t, fs.FileMode(0o600), info.Mode().Perm())
	}
}

func TestVersion1FileAsNotepadSavesIt(t *testing.T) {
	f := File(filepath.Join(t.TempDir(), "tokens.json"))
	const text = "\uFEFF{\"version\": 1,\r\n" + `"tokens": [{"name": "day-desk", "role": "Operator", "created": "2026-01-02T03:04:05Z",
		"sha256": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"}]}`
	require.NoError(t, os.WriteFile(string(f), []byte(text), 0o600))
	caller, _ := open(t, f).Check("abc")
	require.Equal(t, Caller{Name: "day-desk", Role: Operator}, caller)

	for want, bad := range map[string]string{
		"format 2":         `{"version": 2, "tokens": 7}`,
		"not a token file": `{}`,
		"unexpected end":   ``,
		`role "root"`:      strings.Replace(text, "Operator", "root", 1),
		"token name":       strings.Replace(text, "day-desk", "", 1),
		"64 hexadecimal":   strings.Replace(text, "ba78", "", 1),
	} {
		require.NoError(t, os.WriteFile(string(f), []byte(bad), 0o600))
		_, err := f.Open()
		require.ErrorContains(t, err, want)
		_, err = f.Add("new", Viewer)
		require.ErrorContains(t, err, want)
	}
}

func TestBadAdditions(t *testing.T) {
	f := newFile(t)
	add(t, f, "day-desk", Viewer)
	for _, c := range []Caller{{Name: "DAY-DESK", Role: Viewer}, {Name: "", Role: Viewer}, {Name: "a\x1b[2J", Role: Viewer}, {Name: strings.Repeat("x", 65), Role: Viewer}, {Name: "ok", Role: 0}} {
		_, err := f.Add(c.Name, c.Role)
		require.Error(t, err, "%q", c)
	}
}

func TestSimultaneousChangesAreAllKept(t *testing.T) {
	f := newFile(t)
	var adding sync.WaitGroup
	for i := range 16 {
		adding.Go(func() {
			_, err := f.Add(fmt.Sprint("desk-", i), Viewer)
			assert.NoError(t, err)
		})
	}
	adding.Wait()
	tokens, err := f.List()
	require.NoError(t, err)
	require.Len(t, tokens, 16)
}
