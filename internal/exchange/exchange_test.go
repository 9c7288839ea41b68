package exchange

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func linked(t *testing.T) (north, south *Exchange) {
	north, south = New(), New()
	var up, down *Link
	down = north.Open("south", func(m []byte) { assert.NoError(t, up.Receive(m)) })
	up = south.Open("north", func(m []byte) { assert.NoError(t, down.Receive(m)) })
	return north, south
}

func TestAnswersAndFailuresComeBack(t *testing.T) {
	north, south := linked(t)
	south.Handle("greet", func(_ context.Context, peer string, q []byte) ([]byte, error) { return append(q, peer...), nil })
	south.Handle("fail", func(context.Context, string, []byte) ([]byte, error) { return nil, errors.New("no copy") })
	south.Handle("huge", func(context.Context, string, []byte) ([]byte, error) { return make([]byte, MaxBytes+1), nil })
	got, err := north.Ask(t.Context(), "south", "greet", []byte("hello "))
	require.NoError(t, err)
	require.Equal(t, "hello north", string(got))
	for topic, want := range map[string]string{"fail": "site south: no copy", "huge": "too large", "other": "nothing answers"} {
		_, err = north.Ask(t.Context(), "south", topic, nil)
		require.ErrorContains(t, err, want)
	}
	_, err = north.Ask(t.Context(), "east", "greet", nil)
	require.ErrorIs(t, err, ErrNoLink)
	require.Empty(t, north.waiting)
}

func TestQuestionsAreBoundedAndEndWithTheLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		north, south := linked(t)
		south.Handle("slow", func(ctx context.Context, _ string, _ []byte) ([]byte, error) {
			<-ctx.Done()
			return nil, nil
		})
		ended := make(chan error)
		for range maxAnswering + 1 {
			go func() {
				_, err := north.Ask(t.Context(), "south", "slow", nil)
				ended <- err
			}()
		}
		require.ErrorContains(t, <-ended, "too many questions")
		synctest.Wait()
		north.links["south"].Close()
		for range maxAnswering {
			require.ErrorIs(t, <-ended, ErrNoLink)
		}
		require.Empty(t, north.Neighbours())
		south.links["north"].Close()
	})
}
