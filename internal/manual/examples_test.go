package manual

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/config"
	"alertnet/internal/signing"
	"alertnet/internal/testing/pmtilestest"
	"alertnet/internal/testing/testenv"
)

func TestConfigurationExamplesAreAccepted(t *testing.T) {
	refused, checked := refusedExamples(t, os.DirFS(testenv.Root()))
	assert.Empty(t, strings.Join(refused, "\n"))
	assert.Greater(t, checked, 20)
}

func TestWrongExamplesAreFound(t *testing.T) {
	refused, checked := refusedExamples(t, fstest.MapFS{
		"README.md": {Data: []byte("```yaml\ntrust: /etc/agency.pem\nplaces: {file: a.geojson, scheme: SAME, code: FIPS}\n```\n" +
			"1. In a list:\n   ```yaml\n   retension: 30d\n   ```\n")},
		"docs/deep/a.md": {Data: []byte("```yaml\nzone: Europe/Nowhere\n```\n" +
			"```sh\ncat > site.yaml <<'EOF'\nretention: 30\nEOF\nalertnode run\n```\n" +
			"```yaml\nauthority: {sender: a@example.org, certificate: cert.pem}\n```\n")},
	})
	assert.Equal(t, 5, checked)
	require.Len(t, refused, 4)
	assert.Regexp(t, `^README.md:6: .*unknown key "retension"`, refused[0])
	assert.Regexp(t, `^docs/deep/a.md:1: .*Europe/Nowhere`, refused[1])
	assert.Regexp(t, `^docs/deep/a.md:4: .*"30" is not a duration`, refused[2])
	assert.Regexp(t, `^docs/deep/a.md:10: .*needs its private key`, refused[3])
}

var (
	hereDocument = regexp.MustCompile(`(?ms)^[^\n]*(?:\.ya?ml[^\n]*<<|<<[^\n]*\.ya?ml)[^\n]*\n(.*?)^[A-Z]+$`)
	rotaFile     = regexp.MustCompile(`(?m)^(zone|shifts):`)
	// A test in package alertnode gives that example to Prometheus itself.
	prometheusFile = regexp.MustCompile(`(?m)^(alerting|scrape_configs):`)
	namedFile      = regexp.MustCompile(`[\w./-]+\.(pem|crt|geojson|pmtiles)\b`)
	property       = regexp.MustCompile(`\b(?:code|name): (\w+)`)
)

// refusedExamples reads every YAML block, and every YAML file that a shell block writes.
func refusedExamples(t *testing.T, tree fs.FS) (refused []string, checked int) {
	dir := t.TempDir()
	require.NoError(t, signing.WriteTrial("Example", filepath.Join(dir, "stand-in.pem"), filepath.Join(dir, "unread.key")))
	write(t, dir, "stand-in.pmtiles", pmtilestest.Archive(1, pmtilestest.Square("water"), "{}"))
	for _, p := range readManual(t, tree) {
		for _, b := range p.blocks {
			for _, text := range b.examples() {
				checked++
				if err := load(t, dir, text); err != nil {
					refused = append(refused, fmt.Sprintf("%s:%d: %v", p.name, b.line, err))
				}
			}
		}
	}
	return refused, checked
}

func (b block) examples() (texts []string) {
	if (b.language == "yaml" || b.language == "yml") && !prometheusFile.MatchString(b.text) {
		return []string{b.text}
	}
	for _, match := range hereDocument.FindAllStringSubmatch(b.text, -1) {
		texts = append(texts, match[1])
	}
	return texts
}

// load puts stand-ins in the place of the certificates and maps that a reader would supply.
func load(t *testing.T, dir, text string) error {
	properties := map[string]string{"code": "1", "name": "1"}
	for _, match := range property.FindAllStringSubmatch(text, -1) {
		properties[match[1]] = "1"
	}
	place, err := json.Marshal(map[string]any{"type": "Feature", "properties": properties, "geometry": json.RawMessage(
		`{"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1],[0,0]]]}`)})
	require.NoError(t, err)
	write(t, dir, "stand-in.geojson", place)

	text = strings.ReplaceAll(namedFile.ReplaceAllString(text, "stand-in.$1"), "stand-in.crt", "stand-in.pem")
	file := write(t, dir, "example.yaml", []byte(text))
	if rotaFile.MatchString(text) {
		_, err = config.LoadRota(file)
	} else {
		_, err = config.Load(file)
	}
	return err
}

func write(t *testing.T, dir, name string, data []byte) string {
	file := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(file, data, 0o600))
	return file
}
