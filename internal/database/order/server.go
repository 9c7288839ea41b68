package order

import (
	"context"
	"errors"

	"alertnet/internal/database/change"
)

var errLostTail = errors.New("the server has lost transactions that it had committed")

// A server is what the runner needs of the copy. It never connects again by itself, so every
// method fails once the server has restarted. There is one connection for large transactions,
// and one for Marks, Compact and the other transactions. The remaining methods may be called at any time.
type server interface {
	Marks(ctx context.Context) ([][]byte, error)
	// Compact returns once the merged mark, and so all that it stands for, is on disk.
	Compact(ctx context.Context, merge func([][]byte) []byte) error
	Apply(ctx context.Context, large bool, txs []*change.Transaction, mark func(committed []bool) []byte) ([]bool, error)
	PID(large bool) uint32

	Ping(ctx context.Context) error
	Tables(ctx context.Context) (map[string]groups, error)
	// Reshapes reports whether a backend's open transaction may have changed or emptied an append-only table.
	Reshapes(ctx context.Context, pid uint32) (bool, error)
	// Snapshot returns once the snapshot is taken. Its use goes on.
	Snapshot(ctx context.Context, id uint64, at change.Position) error
	// Blockers returns the backends that one waits for, and Writers the transaction of each that has written.
	Blockers(ctx context.Context, pid uint32) ([]uint32, error)
	Writers(ctx context.Context) (map[uint32]string, error)
	// Describe returns nothing for a backend that has gone.
	Describe(ctx context.Context, pid uint32) (string, error)
	End(ctx context.Context, pid uint32) error
}
