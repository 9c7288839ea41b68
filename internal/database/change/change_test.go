package change

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestATransactionSurvivesEncodingAndDamageIsNoticed(t *testing.T) {
	tx := &Transaction{Schema: 7, Changes: []Change{
		{Update, "public.b", []byte("(1)"), []byte("(2)")}, {Update, "public.b", []byte("(2)"), []byte("(3)")},
		{Statement, "", []byte("role"), []byte("DROP TABLE c")}, {Update, "public.a", []byte("(4)"), []byte("(5)")},
	}}
	data := tx.Encode()
	read, err := Decode(data)
	require.NoError(t, err)
	require.Equal(t, tx, read)
	require.Equal(t, []string{"public.a", "public.b"}, read.Tables())
	for n := range data {
		_, err := Decode(data[:n])
		require.Error(t, err, n)
	}
}

func TestAPositionIsASet(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var p, merged Position
	set := map[[2]uint64]bool{}
	for range 120 {
		lane, first := random.Uint64N(3), 1+random.Uint64N(40)
		last := first + random.Uint64N(3)
		var step Position
		step.Add(lane, first, last)
		p.Add(lane, first, last)
		require.NoError(t, merged.Merge(step.Encode()))
		for n := first; n <= last; n++ {
			set[[2]uint64{lane, n}] = true
		}
		for n := range uint64(3 * 45) {
			require.Equal(t, set[[2]uint64{n / 45, n % 45}], p.Has(n/45, n%45))
		}
		through := uint64(0)
		for set[[2]uint64{lane, through + 1}] {
			through++
		}
		require.Equal(t, through, p.Through(lane))
	}
	require.Equal(t, p.Encode(), merged.Encode())
}
