package naming

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/testing/testenv"
)

func scoringFile(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(testenv.Corpus(t), "..", "correlation", name))
	if err != nil {
		testenv.Missing(t, "../shared/correlation/"+name)
	}
	return data
}

func scoringAlerts(t testing.TB, name string) []cap.Document {
	t.Helper()
	result, err := cap.Read(scoringFile(t, name), cap.Options{})
	require.NoError(t, err)
	require.NotEmpty(t, result.Documents)
	return result.Documents
}

func TestASeasonOfBulletins(t *testing.T) {
	truth := map[string]string{}
	for line := range strings.Lines(string(scoringFile(t, "mexico-2014.tsv"))) {
		id, name, _ := strings.Cut(strings.TrimSpace(line), "\t")
		truth[id] = name
	}
	scored := 0
	for _, d := range scoringAlerts(t, "mexico-2014.xml") {
		got := Of(d.Alert)
		if want, known := truth[d.Alert.Identifier]; known {
			scored++
			assert.Equal(t, Name{Storm, want}, got, d.Alert.Info[0].Headline)
		} else if got != (Name{}) {
			t.Logf("unscored: %s in %q", got.Text, d.Alert.Info[0].Headline)
		}
	}
	assert.Len(t, truth, scored)
}

func TestEverydayWarningsHaveNoNames(t *testing.T) {
	for _, d := range scoringAlerts(t, "nws-2025-03-17.xml") {
		assert.Zero(t, Of(d.Alert), d.Alert.Identifier)
	}
}

func TestSeparateAlertsInTheCorpusShareNoName(t *testing.T) {
	corpus, headlines := os.DirFS(testenv.Corpus(t)), map[Name]string{}
	require.NoError(t, fs.WalkDir(corpus, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(corpus, path)
		result, _ := cap.Read(data, cap.Options{}) // not every file holds alerts
		for _, d := range result.Documents {
			if name := Of(d.Alert); name != (Name{}) {
				headline := d.Alert.Info[0].Headline
				t.Logf("%v in %q", name, headline)
				if other, taken := headlines[name]; taken {
					assert.Equal(t, other, headline)
				}
				headlines[name] = headline
			}
		}
		return err
	}))
}

func BenchmarkEverydayWarnings(b *testing.B) {
	documents := scoringAlerts(b, "nws-2025-03-17.xml")
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		Of(documents[i%len(documents)].Alert)
	}
}
