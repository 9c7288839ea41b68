package replica

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/event"
	"alertnet/internal/wire"
)

func TestTheGateSaysWhyItRefuses(t *testing.T) {
	g := newRig(t, 3)
	require.NoError(t, g.sites[0].Propose(Change{Site: "3", Remove: true}))
	g.pass(time.Second)
	seated, unfounded := g.sites[0].Gate(), g.start(config("1", 7, 2)).Gate()
	fresh := func(name string, sites int) []byte { return g.start(config(name, 8, sites)).Gate().Greeting() }
	for _, c := range []struct {
		gate     *Gate
		peer     string
		greeting []byte
		refusal  string
	}{
		{seated, "2", g.sites[1].Gate().Greeting(), ""},
		{seated, "2", fresh("2", 3), ""},
		{unfounded, "2", fresh("2", 2), ""},
		{unfounded, "2", g.sites[1].Gate().Greeting(), ""},
		{seated, "1", seated.Greeting(), "repeated site ID"},
		{seated, "3", g.sites[2].Gate().Greeting(), "site 3 was removed"},
		{seated, "4", fresh("4", 4), "alertnode sites add 4"},
		{seated, "2", fresh("2", 4), "names site 4"},
		{unfounded, "2", fresh("2", 3), "different founding lists"},
		{unfounded, "3", g.sites[2].Gate().Greeting(), "name it with --peer"},
		{seated, "2", wire.Greeting{Network: 5, Level: event.NewestLevel}.Encode(), "wrong network"},
		{seated, "2", []byte{wire.Version + 1}, "upgrade the older site"},
		{seated, "2", wire.Greeting{}.Encode(), "upgrade site 2"},
		{seated, "2", wire.Greeting{Level: 9, Needs: 9}.Encode(), "upgrade site 1"},
		{seated, "2", wire.Greeting{Level: event.NewestLevel, Joining: 5}.Encode(), "wrong network"},
		{seated, "2", nil, "malformed"},
	} {
		if err := c.gate.Admit(c.peer, c.greeting); c.refusal == "" {
			assert.NoError(t, err)
		} else {
			assert.ErrorContains(t, err, c.refusal)
		}
	}
	assert.Error(t, seated.Expelled("3"))
	assert.NoError(t, seated.Expelled("2"))
}

func TestAChangeOfTheListMustMakeSense(t *testing.T) {
	g := newRig(t, 3)
	s := g.sites[0]
	assert.ErrorContains(t, s.Propose(Change{Site: "2"}), "already in the network")
	assert.ErrorContains(t, s.Propose(Change{Site: "9", Remove: true}), "not in the network")
	assert.ErrorIs(t, g.start(config("1", 7, 3)).Propose(Change{Site: "4"}), ErrNoMajority)
	require.NoError(t, s.Propose(Change{Site: "4"}))
	assert.ErrorContains(t, s.Propose(Change{Site: "5"}), "under way")
	s.Withdraw()
	g.pass(time.Second)
	assert.Equal(t, []string{"1", "2", "3"}, s.Sites())
}
