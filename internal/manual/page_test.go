package manual

import (
	"io/fs"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A block is a piece of fenced code, without the fence's indentation.
type block struct {
	line     int // of the opening fence
	language string
	text     string
}

// A page is a Markdown file. Its prose has an empty line for each line of a block.
type page struct {
	name   string
	prose  string
	blocks []block
}

func readPage(t *testing.T, tree fs.FS, name string) page {
	data, err := fs.ReadFile(tree, name)
	require.NoError(t, err)
	p := page{name: name}
	lines := strings.Split(strings.ReplaceAll(string(data), "\r\n", "\n"), "\n")
	var open *block
	var indent string
	for i, line := range lines {
		before, language, found := strings.Cut(line, "```")
		isFence := found && strings.TrimSpace(before) == ""
		switch {
		case isFence && open == nil:
			open, indent = &block{line: i + 1, language: strings.TrimSpace(language)}, before
		case isFence:
			p.blocks, open = append(p.blocks, *open), nil
		case open != nil:
			open.text += strings.TrimPrefix(line, indent) + "\n"
		default:
			continue
		}
		lines[i] = ""
	}
	require.Nil(t, open, "%s: a block of code is never closed", name)
	p.prose = strings.Join(lines, "\n")
	return p
}

// readManual returns the README and every page under docs.
func readManual(t *testing.T, tree fs.FS) []page {
	pages := []page{readPage(t, tree, "README.md")}
	require.NoError(t, fs.WalkDir(tree, "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			pages = append(pages, readPage(t, tree, name))
		}
		return err
	}))
	return pages
}
