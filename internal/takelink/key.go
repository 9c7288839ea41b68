package takelink

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"

	"alertnet/internal/atomicfile"
)

const keyBytes = 32

// loadKey replaces a key that is missing or damaged. It returns a key even with
// an error, so that links work on a full disk too, for as long as the site runs.
func loadKey(path string) ([]byte, error) {
	key, err := os.ReadFile(path)
	if err == nil && len(key) == keyBytes {
		return key, nil
	}
	key = make([]byte, keyBytes)
	_, _ = rand.Read(key) // It never fails.
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	return key, atomicfile.Write(path, key, 0o600)
}
