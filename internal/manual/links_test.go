package manual

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/testing/testenv"
)

func TestLinksLeadSomewhere(t *testing.T) {
	broken, checked := brokenLinks(t, os.DirFS(testenv.Root()))
	assert.Empty(t, strings.Join(broken, "\n"))
	assert.Greater(t, checked, 100)
}

func TestBrokenLinksAreFound(t *testing.T) {
	broken, checked := brokenLinks(t, fstest.MapFS{
		"README.md": {Data: []byte("[a](docs/a.md#a-sites-max_rows) [again](docs/a.md#twice-1) [folder](docs/)\n" +
			"[outside](https://example.org/gone) `[code](gone)`\n" +
			"![picture](docs/gone.png) <img src=\"gone.png\">\n" +
			"[over two\nlines](docs/a.md#comment)\n")},
		"docs/a.md": {Data: []byte("# A site's [`max_rows`](../README.md)\n## Twice\n## Twice\n" +
			"```sh\n# comment\n[code](gone)\n```\n[here](#twice) [here](#twice-2) [above](../../README.md)\n")},
	})
	assert.Equal(t, []string{
		"README.md:3: docs/gone.png: there is no such file",
		"README.md:3: gone.png: there is no such file",
		"README.md:5: docs/a.md#comment: there is no such heading",
		"docs/a.md:8: #twice-2: there is no such heading",
		"docs/a.md:8: ../../README.md: there is no such file",
	}, broken)
	assert.Equal(t, 10, checked)
}

var (
	link       = regexp.MustCompile(`(?:\]\(|\b(?:src|href)=")([^)"\s]+)`)
	inlineCode = regexp.MustCompile("`[^`\n]*`")
	heading    = regexp.MustCompile(`(?m)^#+ +(.*\S)`)
	// notInAnchor is a link's address, or punctuation that GitHub leaves out.
	notInAnchor = regexp.MustCompile(`\]\([^)]*\)|[^\pL\pN _-]`)
)

// brokenLinks follows relative links only, since a test may not reach the network.
func brokenLinks(t *testing.T, tree fs.FS) (broken []string, checked int) {
	headings := map[string]map[string]bool{}
	for _, p := range readManual(t, tree) {
		prose := inlineCode.ReplaceAllString(p.prose, "")
		for _, at := range link.FindAllStringSubmatchIndex(prose, -1) {
			address := prose[at[2]:at[3]]
			if strings.Contains(address, ":") {
				continue
			}
			checked++
			where := fmt.Sprintf("%s:%d: %s", p.name, 1+strings.Count(prose[:at[2]], "\n"), address)
			file, anchor, _ := strings.Cut(address, "#")
			target := p.name
			if file != "" {
				target = path.Join(path.Dir(p.name), file)
			}
			if _, err := fs.Stat(tree, target); err != nil {
				broken = append(broken, where+": there is no such file")
				continue
			}
			if anchor == "" {
				continue
			}
			if headings[target] == nil {
				headings[target] = anchors(readPage(t, tree, target))
			}
			if !headings[target][anchor] {
				broken = append(broken, where+": there is no such heading")
			}
		}
	}
	return broken, checked
}

// anchors names a page's headings as GitHub does.
func anchors(p page) map[string]bool {
	found := map[string]bool{}
	for _, match := range heading.FindAllStringSubmatch(p.prose, -1) {
		first := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		anchor := first
		for n := 1; found[anchor]; n++ {
			anchor = fmt.Sprintf("%s-%d", first, n)
		}
		found[anchor] = true
	}
	return found
}
