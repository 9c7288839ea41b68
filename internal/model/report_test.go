package model

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestOnlyBoundedIntervalsThatAreApartProveAnOrder(t *testing.T) {
	between := func(from, to int64) Interval { return Interval{Earliest: time.Unix(from, 0), Latest: time.Unix(to, 0)} }
	early, late := between(10, 20), between(21, 25)
	assert.Equal(t, []any{time.Unix(15, 0), 5 * time.Second}, []any{early.Middle(), early.Margin()})
	assert.True(t, early.Before(late))
	assert.False(t, late.Before(early))
	assert.False(t, early.Before(between(20, 25)), "they touch")

	unbounded := between(15, 16)
	unbounded.Unbounded = true
	assert.False(t, unbounded.Before(late))
	assert.False(t, between(0, 1).Before(unbounded))
}
