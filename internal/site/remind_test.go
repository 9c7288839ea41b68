package site_test

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"

	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/host"
	"alertnet/internal/notify"
	"alertnet/internal/site"
	"alertnet/internal/store"
)

// A listener has taken in the notifiers' records up to a time.
type listener struct {
	board.Observer
	heard time.Time
	told  []int
}

func (*listener) Enabled() bool            { return false }
func (l *listener) Heard(string) time.Time { return l.heard }

func (l *listener) Deliver(_ string, data []byte) {
	record, _ := notify.DecodeRecord(data)
	l.told = append(l.told, record.Serial)
}

func TestANotifierThatSavedLessThanTheBoardIsToldTheRest(t *testing.T) {
	log, _ := test.NewNullLogger()
	dir, err := store.Create(t.TempDir(), log)
	require.NoError(t, err)
	defer dir.Close()
	run := func(heard time.Time, records ...notify.Record) []int {
		s, err := site.Open(dir, host.Config{ID: "weir", Log: log, Now: time.Now}, site.Settings{})
		require.NoError(t, err)
		peers, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		l := &listener{heard: heard}
		require.NoError(t, s.Start(peers, l, func(c net.Conn) { _ = c.Close() }))
		for _, record := range records {
			data, _ := json.Marshal(record)
			_, err := s.Alerts.Append(t.Context(), alertlog.NotifyPayload.With(data))
			require.NoError(t, err)
		}
		_, err = s.Status(t.Context())
		require.NoError(t, err)
		require.NoError(t, s.Close())
		return l.told
	}
	var records []notify.Record
	for serial := range 4 {
		records = append(records, notify.Record{Version: 1, Time: time.Unix(int64(1000+serial), 0), Outcome: notify.Delivered, Fact: notify.Fact{Serial: serial}})
	}
	run(time.Time{}, records...)
	require.Equal(t, []int{2, 3}, run(records[1].Time.Add(time.Millisecond)), "the rest is not replayed")
	require.Equal(t, []int{0, 1, 2, 3}, run(time.Time{}))

	saved, _ := filepath.Glob(filepath.Join(dir.Path(), "checkpoint-*"))
	require.NoError(t, os.RemoveAll(saved[0]))
	require.Equal(t, []int{0, 1, 2, 3}, run(records[3].Time))
}
