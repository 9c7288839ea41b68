package transport

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPartsReadTheSameWhetherOrNotTheCompressorWasKept(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	var sent deflater
	var received history
	for range 2000 {
		var part []byte
		for size := minCompressed + random.IntN(600); len(part) < size; {
			part = fmt.Appendf(part, "gauge %d stands at %d; ", random.IntN(50), random.IntN(900))
		}
		frame, _ := sent.deflate(appendFrame(nil, kindLast, part))
		start, end, _ := frameBounds(frame)
		got, err := received.inflate(frame[start:end])
		require.NoError(t, err)
		require.Equal(t, part, got)
		if random.IntN(400) == 0 {
			sent.release()
		}
	}
}
