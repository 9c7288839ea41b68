package times

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestTheOrderOfTheArgumentsDoesNotMatter(t *testing.T) {
	dawn, dusk := time.Unix(1, 0), time.Unix(2, 0)
	assert.Equal(t, []time.Time{dawn, dawn, dusk, dusk}, []time.Time{Earlier(dawn, dusk), Earlier(dusk, dawn), Later(dawn, dusk), Later(dusk, dawn)})
}
