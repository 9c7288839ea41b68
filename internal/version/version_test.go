package version

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestThePackagedReleaseWins(t *testing.T) {
	assert.Equal(t, "devel", String())
	release = "1.2.3"
	defer func() { release = "" }()
	assert.Equal(t, "1.2.3", String())
}
