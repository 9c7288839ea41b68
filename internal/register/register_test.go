package register_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/refusal"
	"alertnet/internal/register"
	"alertnet/internal/testing/sitetest"
)

func template(key, value string) register.Record {
	return register.Record{Act: register.Act{Kind: "template", By: "ana", Summary: "ana saved " + key}, Key: key, Value: []byte(value)}
}

func TestRecordsOutliveARestart(t *testing.T) {
	s := sitetest.Start(t)
	changed := s.Register.Changed()
	for _, r := range []register.Record{template("b", "1"), template("a", "2"), template("b", "3"), template("c", "4"), template("c", "")} {
		require.NoError(t, s.Register.Put(t.Context(), r, nil))
	}
	<-changed
	s.Restart()
	var held []string
	for _, r := range s.Register.List("template") {
		held = append(held, r.Key+"="+string(r.Value))
	}
	require.Equal(t, []string{"a=2", "b=3"}, held)
}

func TestRefusedWritesChangeNothing(t *testing.T) {
	s, stale := sitetest.Start(t), errors.New("stale")
	require.ErrorIs(t, s.Register.Put(t.Context(), template("a", "1"), func() error { return stale }), stale)
	require.ErrorIs(t, s.Register.Put(t.Context(), template("a", string(make([]byte, register.MaxValue+1))), nil), refusal.ErrInvalid)
	require.Empty(t, s.Register.List("template"))
}

func TestARecordOutlastsWhatItReplaces(t *testing.T) {
	s := sitetest.Start(t)
	long, short := template("a", "1"), template("a", "2")
	long.Keep, short.Keep = time.Now().Add(time.Hour), time.Now().Add(-time.Hour)
	require.NoError(t, s.Register.Put(t.Context(), long, nil))
	require.NoError(t, s.Register.Put(t.Context(), short, nil))
	short.Key = "b"
	require.NoError(t, s.Register.Put(t.Context(), short, nil))
	held := s.Register.List("template")
	require.Len(t, held, 1)
	require.Equal(t, long.Keep.UnixMilli(), held[0].Keep.UnixMilli())
}

func TestAnActIsInItsObjectsTimeline(t *testing.T) {
	s := sitetest.Start(t)
	act := register.Act{Kind: "shelf", By: "ana", Summary: "ana shelved\nthe weir", Objects: []string{"gauge/weir"}}
	require.NoError(t, s.Register.Put(t.Context(), template("a", "1"), nil))
	require.NoError(t, s.Register.Journal(t.Context(), act))
	object, err := s.Query.Object(t.Context(), "gauge/weir")
	require.NoError(t, err)
	require.Len(t, object.Timeline, 1)
	require.Equal(t, "ana shelved the weir", object.Timeline[0].Summary)
}
