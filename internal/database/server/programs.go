package server

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
)

// usualFolders are where Debian, Red Hat, a build from source, Homebrew and the Windows installer put the programs.
var usualFolders = []string{
	"/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/usr/local/pgsql/bin",
	"/opt/homebrew/opt/postgresql*/bin", "/usr/local/opt/postgresql*/bin", `C:\Program Files\PostgreSQL\*\bin`,
}

var versionLine = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// Program finds one of PostgreSQL's programs: the oldest that is of the major version or later. It is empty if there is none.
func Program(ctx context.Context, name string, major int) (best string) {
	// An older one may come first on the PATH.
	var candidates []string
	for _, folder := range filepath.SplitList(os.Getenv("PATH")) {
		if filepath.IsAbs(folder) {
			candidates = append(candidates, filepath.Join(folder, name))
		}
	}
	for _, pattern := range usualFolders {
		folders, _ := filepath.Glob(pattern) // The patterns are well formed.
		for _, folder := range folders {
			candidates = append(candidates, filepath.Join(folder, name))
		}
	}
	lowest := 0
	for _, candidate := range candidates {
		path, err := exec.LookPath(candidate)
		if err != nil {
			continue
		}
		output, _ := exec.CommandContext(ctx, path, "--version").Output() // One that fails gives no version.
		if match := versionLine.FindSubmatch(output); match != nil {
			if version, _ := strconv.Atoi(string(match[1])); version >= max(major, oldest) && (best == "" || version < lowest) {
				best, lowest = path, version
			}
		}
	}
	return best
}

// Dumper finds a pg_dump that can read a server of a major version.
func Dumper(ctx context.Context, major int) (string, error) {
	if path := Program(ctx, "pg_dump", major); path != "" {
		return path, nil
	}
	return "", fmt.Errorf("there is no pg_dump of version %d or later, which other copies fill through: install it (on Debian, postgresql-client-%[1]d), or put it on alertnode's PATH", major)
}
