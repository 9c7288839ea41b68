package shelf_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/sensor"
	"alertnet/internal/shelf"
	"alertnet/internal/testing/sitetest"
)

func TestAnotherSitesSensorStaysShelvedThroughARestartUntilItIsUnshelved(t *testing.T) {
	s := sitetest.Start(t)
	rules := map[string][]string{"weir/east": {"river/upper"}, "ford": {"river", "rain"}}
	open := func() *shelf.Shelves {
		return shelf.New(s.Host, s.Register, sensor.NewManager(s.Host.ID, s.Site, s.Host.Log), func(name string) []string { return rules[name] })
	}
	asked := func(name string) model.Shelving {
		return model.Shelving{Sensor: name, Reason: "silted up", By: "day-desk"}
	}
	shelves := open()
	require.ErrorContains(t, shelves.Shelve(t.Context(), asked("ford"), time.Hour), "name the rule")
	require.ErrorIs(t, shelves.Shelve(t.Context(), asked("typo"), time.Hour), sensor.ErrUnknown)
	require.NoError(t, shelves.Shelve(t.Context(), asked("weir/east"), time.Hour))

	s.Restart()
	shelves = open()
	assert.Equal(t, "silted up", shelves.Of("river/upper")["weir/east"].Reason)
	assert.Empty(t, shelves.Of("river"), "a slash in a name is no separator")
	require.Len(t, shelves.InForce(), 1)

	require.NoError(t, shelves.Unshelve(t.Context(), asked("weir/east")))
	assert.Empty(t, shelves.InForce())
}
