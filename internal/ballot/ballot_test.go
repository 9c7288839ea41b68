package ballot

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestVotersDecideOneValueThroughLossAndRestarts(t *testing.T) {
	voters, decided := []uint64{1, 2, 3}, 0
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		ballots, states, decisions := map[uint64]*Ballot{}, map[uint64][]byte{}, map[string]bool{}
		var messages [][]byte
		for turn := range 300 {
			self, campaign := voters[random.IntN(3)], random.IntN(40) == 0
			if ballots[self] == nil || campaign || random.IntN(60) == 0 {
				b, err := New(self, voters, states[self])
				require.NoError(t, err)
				ballots[self] = b
			}
			if campaign {
				require.NoError(t, ballots[self].Campaign())
			}
			for _, message := range messages[max(len(messages)-6, 0):] {
				if Addressed(message, voters[random.IntN(3)], self) {
					ballots[self].Receive(message)
				}
			}
			step, err := ballots[self].Advance(func() []byte { return fmt.Append(nil, turn) })
			require.NoError(t, err)
			if step == nil {
				continue
			}
			states[self], messages = step.State, append(messages, step.Messages...)
			if step.Decision != nil {
				// A voter that knows the decision has no more use for its ballot.
				decisions[string(step.Decision)], ballots[self] = true, nil
			}
		}
		require.LessOrEqual(t, len(decisions), 1, "seed %d", seed)
		decided += len(decisions)
	}
	assert.Greater(t, decided, 80)
}

func TestAVoterWithAProposalStandsAboveOneWithout(t *testing.T) {
	b, err := New(1, []uint64{1}, nil)
	require.NoError(t, err)
	require.NoError(t, b.Campaign())
	step, err := b.Advance(func() []byte { return []byte("view") })
	require.NoError(t, err)
	assert.Equal(t, "view", string(step.Decision))
	assert.Greater(t, Standing(step.State), Standing(nil))

	_, err = New(1, []uint64{1}, step.State[:len(step.State)-1])
	assert.ErrorContains(t, err, "malformed")
}
