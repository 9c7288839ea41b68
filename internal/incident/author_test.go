package incident

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func TestOnlyADigestOfFormatTwoTakesAnAuthor(t *testing.T) {
	a := &cap.Alert{Identifier: "weir", Sender: "floods@example.org", Status: "Actual", MsgType: "Alert"}
	assert.Equal(t, "ana", AuthorOf(WithAuthor(NewDigest(a, alert.DefaultHazards()), "ana")))
	assert.Empty(t, AuthorOf(NewDigest(a, alert.DefaultHazards())))
	first := NewFirstDigest(a, alert.DefaultHazards())
	assert.Equal(t, first, WithAuthor(first, "ana"))
}
