package codec

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestWhatIsWrittenReadsBackAndEveryCutFails(t *testing.T) {
	var w Writer
	w.Uint(1 << 40)
	w.Int(-3)
	w.Word(7)
	WriteList(&w, []string{"weir", ""}, (*Writer).String)
	w.Bool(true)
	read := func(data []byte) ([]any, error) {
		r := NewReader(data)
		values := []any{r.Uint(), r.Int(), r.Word(), ReadList(r, (*Reader).Text), r.Bool()}
		return values, r.Err()
	}
	values, err := read(w)
	require.NoError(t, err)
	require.Equal(t, []any{uint64(1 << 40), int64(-3), uint64(7), []string{"weir", ""}, true}, values)
	for cut := range w {
		_, err := read(w[:cut])
		require.Error(t, err, cut)
	}
}

func TestACountBeyondTheDataAllocatesNothing(t *testing.T) {
	var w Writer
	w.Count(1 << 30)
	r := NewReader(w)
	require.Empty(t, ReadList(r, (*Reader).Word))
	require.Error(t, r.Err())
}
