package setting

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"alertnet/internal/textfile"
)

// A Secret says where a password or key is kept: {env: NAME} or {file: PATH}.
// It never holds the value, so printing a configuration cannot leak it.
type Secret struct {
	Env  string `yaml:"env"`
	File string `yaml:"file"`
}

// Read returns the value, or "" for a Secret that was left out.
func (s Secret) Read() (string, error) {
	switch {
	case s.Env != "" && s.File != "":
		return "", errors.New("give env or file, not both")
	case s.Env != "":
		value, set := os.LookupEnv(s.Env)
		if !set {
			return "", fmt.Errorf("environment variable %s is not set", s.Env)
		}
		return value, nil
	case s.File != "":
		text, err := textfile.Read(s.File)
		return strings.TrimRight(string(text), "\n"), err
	}
	return "", nil
}
