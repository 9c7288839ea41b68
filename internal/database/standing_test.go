package database

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestACauseThatOnlyChangesItsPortIsNotJournalledAgain(t *testing.T) {
	require.True(t, sameNews([]byte("read tcp 127.0.0.1:47230: reset"), []byte("read tcp 127.0.0.1:47254: reset")))
	require.False(t, sameNews([]byte("read tcp 127.0.0.1:47230: reset"), []byte("the disk is full")))
}
