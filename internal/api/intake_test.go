package api

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func TestLargeRequestsShareABudgetThatSmallOnesIgnore(t *testing.T) {
	in, filler := newIntake(), make([]byte, cap.MaxInputBytes)
	post := func(size int) (func(), error) {
		// Hiding the reader's type hides the length, as chunked encoding does.
		request := httptest.NewRequest(http.MethodPost, "/", struct{ io.Reader }{bytes.NewReader(filler[:size])})
		_, release, err := in.readBody(request, cap.MaxInputBytes)
		return release, err
	}
	var releases []func()
	for range intakeBudget / cap.MaxInputBytes {
		release, err := post(cap.MaxInputBytes)
		require.NoError(t, err)
		releases = append(releases, release)
	}
	_, err := post(smallInput)
	require.NoError(t, err)
	_, err = post(1 << 20)
	answer := httptest.NewRecorder()
	new(API).refuse(answer, nil, err)
	require.Equal(t, []any{http.StatusTooManyRequests, "1"}, []any{answer.Code, answer.Header().Get("Retry-After")})

	for _, release := range releases {
		release()
	}
	require.Zero(t, in.taken.Load())
}

func TestAHugeInputKeepsItsTurnUntilDoneAndHoldsUpOnlyItsLike(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, blank := newIntake(), bytes.Repeat([]byte{' '}, parsedBudget/2+1)
		parse := func(size int, want error) func() {
			_, done, err := in.parse(t.Context(), blank[:size], cap.Options{})
			require.ErrorIs(t, err, want)
			return done
		}
		first := parse(len(blank), cap.ErrEmpty)
		parse(len(blank), errOverloaded)()
		parse(hugeInput, cap.ErrEmpty)()

		first()
		first()
		parse(len(blank), cap.ErrEmpty)()
	})
}
