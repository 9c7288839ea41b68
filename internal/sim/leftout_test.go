package sim

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/replica"
	"alertnet/strongops"
)

// leaveOutAnUnseatedDisk refounds at site 1 alone. Site 3 has an empty disk's new
// life, was never admitted, and holds a select that site 1 never knew.
func leaveOutAnUnseatedDisk(t *testing.T, w *world, site func(int) *machine) {
	site(1).isolate()
	site(2).ask(strongops.Select, "a").outcome()
	a := site(2).write(100)
	w.run(time.Second)
	site(3).restartFrom(&disk{})
	site(3).awaitAlert(a)
	w.destroy(site(2))
	w.run(5 * time.Second)
	w.judge.forget([]*witness{site(1).process.seen})
	require.NoError(t, site(1).refound())
	mend(w.machines)
	w.run(time.Second)
}

func TestALeftOutDiskWithNoSeatIsToldToRefillFirst(t *testing.T) {
	scenario(t, lan(), 3, func(w *world, site func(int) *machine) {
		leaveOutAnUnseatedDisk(t, w, site)
		refusal := site(1).core().Gate().Admit("3", site(3).core().Gate().Greeting())
		require.Error(t, refusal)
		assert.Regexp(t, "first .*refill.* only then .*sites add 3", refusal.Error())
		site(3).restartFrom(&disk{})
		site(1).propose(replica.Change{Site: "3"})
		w.await("site 3 to be admitted", site(3).core().Primary)
	})
}
