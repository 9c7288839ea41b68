package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	// maxBadBlocks bounds the blocks remembered. Beyond it, all are forgotten and found again.
	maxBadBlocks = 4096
	// badBlockRetry lets a block come back if the fault was in a cable, not on the disk.
	badBlockRetry = 10 * time.Minute
)

func isTable(name string) bool { return strings.HasSuffix(name, ".sst") }

// checkedBlocks refuses a table's damaged blocks before Pebble sees them, and
// remembers them. Pebble answers a wrong checksum by flipping each bit in turn
// and summing the block again, to improve its message. That takes up to half a
// second for a usual block and far longer for a large alert's, at every read,
// and no option turns it off.
type checkedBlocks struct {
	vfs.FS
	mu  sync.Mutex
	bad map[blockPlace]badBlock
}

type blockPlace struct {
	table  string
	offset int64
}

type badBlock struct {
	err   error
	found time.Time
}

func checkBlocks(files vfs.FS) vfs.FS {
	return &checkedBlocks{FS: files, bad: map[blockPlace]badBlock{}}
}

func (c *checkedBlocks) Open(name string, opts ...vfs.OpenOption) (vfs.File, error) {
	file, err := c.FS.Open(name, opts...)
	if err != nil || !isTable(name) {
		return file, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &checkedTable{file, c, c.PathBase(name), info.Size()}, nil
}

func (c *checkedBlocks) known(place blockPlace) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if block, found := c.bad[place]; found && time.Since(block.found) < badBlockRetry {
		return block.err
	}
	return nil
}

func (c *checkedBlocks) remember(place blockPlace, cause error) error {
	err := fmt.Errorf("%w: the block at byte %d of %s: %w", pebble.ErrCorruption, place.offset, place.table, cause)
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.bad) >= maxBadBlocks {
		clear(c.bad)
	}
	c.bad[place] = badBlock{err, time.Now()}
	return err
}

type checkedTable struct {
	vfs.File
	blocks *checkedBlocks
	name   string
	size   int64
}

// ReadAt relies on Pebble's reading either the footer, which ends the file, or one whole block.
func (t *checkedTable) ReadAt(p []byte, offset int64) (int, error) {
	place := blockPlace{t.name, offset}
	if err := t.blocks.known(place); err != nil {
		return 0, err
	}
	n, err := t.File.ReadAt(p, offset)
	switch {
	case errors.Is(err, syscall.EIO):
		return 0, t.blocks.remember(place, err)
	case err == nil && offset+int64(n) < t.size && !checksumHolds(p):
		return 0, t.blocks.remember(place, errors.New("wrong checksum"))
	}
	return n, err
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksumHolds tests the masked CRC that ends each block of a table.
func checksumHolds(block []byte) bool {
	end := len(block) - crc32.Size
	if end < 0 {
		return false
	}
	sum := crc32.Checksum(block[:end], castagnoli)
	return (sum>>15|sum<<17)+0xa282ead8 == binary.LittleEndian.Uint32(block[end:])
}
