package folder

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/sensor/intake"
)

func write(t *testing.T, p *Poller, name, lines string) {
	require.NoError(t, os.WriteFile(filepath.Join(p.Path, name), []byte("sensor,value\n"+lines), 0o600))
}

func poll(t *testing.T, p *Poller) (sensors []string) {
	found, err := p.Poll(t.Context(), time.Time{}, func(r intake.Row) { sensors = append(sensors, fmt.Sprint(r[intake.Sensor])) })
	require.NoError(t, err)
	require.Empty(t, found.Defect)
	return sensors
}

func TestAFileIsReadUntilItHasBeenJudgedAndAgainOnceItChanges(t *testing.T) {
	p := &Poller{Config: Config{Path: t.TempDir()}}
	write(t, p, "LEVELS.CSV", "weir,1\n")
	for _, ignored := range []string{".levels.csv", "~$levels.csv", "notes.txt"} {
		write(t, p, ignored, "ignored,1\n")
	}
	assert.Equal(t, []string{"weir"}, poll(t, p))
	assert.Equal(t, []string{"weir"}, poll(t, p))
	p.Done()
	assert.Empty(t, poll(t, p))

	write(t, p, "LEVELS.CSV", "weir,1\nford,2\n")
	assert.Equal(t, []string{"weir", "ford"}, poll(t, p))
}

func TestAHalfWrittenLineWaitsForItsEnd(t *testing.T) {
	p := &Poller{Config: Config{Path: t.TempDir(), Settle: time.Hour}}
	write(t, p, "levels.csv", "weir,1\nford,1")
	assert.Equal(t, []string{"weir"}, poll(t, p))
	p.Done()
	write(t, p, "levels.csv", "weir,1\nford,12\n")
	assert.Equal(t, []string{"weir", "ford"}, poll(t, p))
}

func TestAMissingFolderIsAnError(t *testing.T) {
	p := &Poller{Config: Config{Path: filepath.Join(t.TempDir(), "gone")}}
	_, err := p.Poll(t.Context(), time.Time{}, nil)
	assert.ErrorIs(t, err, os.ErrNotExist)
}
