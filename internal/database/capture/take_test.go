package capture

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
)

func TestTakenReadsRowsUpToTheBound(t *testing.T) {
	var taken Taken
	assert.Nil(t, taken.Transaction())
	row := [][]byte{[]byte("1"), []byte("dA=="), nil, []byte("KD\nEp")}
	require.NoError(t, taken.Add(row))
	assert.Equal(t, []change.Change{{Op: change.Insert, Table: "t", New: []byte("(1)")}}, taken.Transaction().Changes)
	assert.Error(t, taken.Add(row[:3]))
	assert.Error(t, taken.Add([][]byte{[]byte("1"), []byte("?"), nil, nil}))
	taken.size = change.MaxBytes
	assert.ErrorIs(t, taken.Add(row), ErrTooLarge)
}
