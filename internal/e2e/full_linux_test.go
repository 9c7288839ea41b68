package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// smallDisk mounts a filesystem of some MiB, which takes privileges.
func smallDisk(t *testing.T, size int) (path string) {
	path = t.TempDir()
	if err := unix.Mount("tmpfs", path, "tmpfs", 0, fmt.Sprintf("size=%dm", size)); err != nil {
		t.Skipf("cannot mount a small disk (%v): run the test under 'unshare -rm'", err)
	}
	t.Cleanup(func() { assert.NoError(t, unix.Unmount(path, unix.MNT_DETACH)) })
	return path
}

func freeOn(t *testing.T, disk string) int64 {
	var usage unix.Statfs_t
	require.NoError(t, unix.Statfs(disk, &usage))
	return int64(usage.Bavail) * int64(usage.Bsize) //nolint:unconvert // The types differ between processors.
}

func TestPruningLetsAFullSiteTakeAlertsAgain(t *testing.T) {
	slow(t)
	disk, s := smallDisk(t, 300), newSite(t, "1")
	s.dir = filepath.Join(disk, "data")
	s.start()
	// What is kept is scattered, and more than the room that is left.
	text, live := strings.Repeat("The river is rising. ", 5000), uint64(0)
	for i := 0; ; i++ {
		a := alert{identifier: fmt.Sprint("filling-", i), description: text, expired: i%2 == 0}
		status, err := s.try(http.MethodPost, "/v1/alerts", a.String(), nil)
		require.NoError(t, err)
		if status == http.StatusInsufficientStorage {
			break
		}
		require.Equal(t, http.StatusCreated, status)
		if !a.expired {
			live++
		}
		// The site measures its disk only now and then, and this one is as fast as memory.
		if freeOn(t, disk) < 60<<20 {
			await(t, "the site to find its disk full", func() bool {
				status, _ := s.try(http.MethodGet, "/healthz", nil, nil)
				return status != http.StatusOK || freeOn(t, disk) >= 60<<20
			})
		}
	}
	kill(s)

	// A start tidies up. That must not be what makes room, so the next one finds it done and the room taken.
	s.start()
	kill(s)
	require.NoError(t, os.WriteFile(filepath.Join(disk, "other"), make([]byte, max(freeOn(t, disk)-(48<<20), 0)), 0o600))
	s.configure("retention: 500ms").start().awaitLog("pruned old history")
	await(t, "the site to take an alert", func() bool {
		status, _ := s.try(http.MethodPost, "/v1/alerts", named("after").String(), nil)
		return status == http.StatusCreated
	})
	await(t, "the rest of the space", func() bool { return freeOn(t, disk) > 130<<20 })
	kill(s)
	verified := s.verify(0)
	assert.Empty(t, verified.Damage)
	assert.Greater(t, verified.Alerts, live)
}
