package e2e

import (
	"fmt"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestRelateTakesASelectsOpForItsOwnEvent(t *testing.T) {
	t.Parallel()
	s := mesh(t, 1).start()[0]
	// With more events than calls, a call's number is also that of an earlier event.
	var earlier string
	for i := range 5 {
		earlier = s.send(named(fmt.Sprint("earlier-", i)))
	}
	op := s.take("day-desk", "pump/7").Op
	later := s.send(named("later"))
	selects := s.events(model.KindSelect)
	require.Len(t, selects, 1)

	for other, want := range map[string]string{earlier: "after", selects[0].Event: "same", later: "before"} {
		query := url.Values{"a": {op}, "b": {other}}
		assert.Equal(t, want, get[model.Relation](s, "/v1/relate?"+query.Encode()).Relation, "how %s stands to %s", op, other)
	}
}
