package sensor

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func TestTheNetworksShelfReplacesTheSitesOwn(t *testing.T) {
	now := time.Now()
	own, shared := model.Shelf{Until: now.Add(time.Hour), By: "ana"}, model.Shelf{Until: now.Add(time.Minute), By: "bo"}
	for name, c := range map[string]struct {
		shelves map[string]model.Shelf
		later   time.Duration
		want    *model.Shelf
	}{
		"no record":       {map[string]model.Shelf{"quay": shared}, 0, &own},
		"its own ran out": {nil, time.Hour, nil},
		"a record":        {map[string]model.Shelf{"weir": shared}, 0, &shared},
		"that ran out":    {map[string]model.Shelf{"weir": shared}, time.Minute, nil},
		"that was ended":  {map[string]model.Shelf{"weir": {}}, 0, nil},
	} {
		j := judge{state: state{Shelf: &own}, sensor: "weir", now: now.Add(c.later)}
		j.follow(c.shelves)
		assert.Equal(t, c.want, j.Shelf, name)
		shown := shelfInForce(c.shelves, "weir", &own, j.now)
		if assert.Equal(t, c.want == nil, shown == nil, name) && shown != nil {
			assert.Equal(t, c.want == &own, shown.Local, name)
		}
	}
}
