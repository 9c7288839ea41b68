package query

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/event"
	"alertnet/internal/model"
)

func TestARefusalIsNotShownBeforeTheGrantThatCausedIt(t *testing.T) {
	at := func(log, seq uint64, second int64, order uint64) *step {
		return &step{
			Entry: model.Entry{Time: time.Unix(second, 0), Order: order}, id: event.ID{Log: log, Seq: seq},
			position: 10*log + seq, knew: map[uint64]uint64{log: seq},
		}
	}
	// The refused call was made first, and its caller wrote a note while it waited.
	grant, refusal, note := at(1, 1, 105, 1), at(2, 1, 100, 2), at(2, 2, 101, 0)
	line := timeline{note, grant, refusal}
	line.link()
	line.date(func(_ string, reading int64) model.Interval {
		return model.Interval{Earliest: moment(reading), Latest: moment(reading)}
	})
	require.Equal(t, timeline{grant, refusal, note}, line)
	for _, s := range line {
		require.WithinRange(t, s.Time, s.At.Earliest, s.At.Latest)
		require.False(t, s.At.Middle().Before(grant.Time))
	}
}

func TestAnAlertIsNotDatedByTheCopyOfASiteThatRefilled(t *testing.T) {
	at := func(kind, site string, second int64) *step {
		when := time.Unix(second, 0)
		return &step{Entry: model.Entry{Kind: kind, ID: "flood", Site: site, At: model.Interval{Earliest: when, Latest: when}}}
	}
	again, paged := at(model.KindAlert, "c", 900), at(model.KindNotification, "c", 901)
	first, alongside := at(model.KindAlert, "a", 101), at(model.KindAlert, "b", 100)
	line := timeline{again, paged, first, alongside}
	line.deferLateCopies()
	line.nameCopies()
	require.Equal(t, timeline{first, again, paged, alongside}, line, "a second apart, the shared order stands")
	require.Equal(t, []string{"alert", "copy", "copy"}, []string{first.Kind, again.Kind, alongside.Kind})
}
