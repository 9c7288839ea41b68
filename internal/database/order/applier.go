package order

import (
	"context"
	"errors"

	"alertnet/internal/database/change"
)

// applier holds the place of apply.Copy.
type applier struct {
	Close   func()
	PID     func() uint32
	Marks   func(context.Context) ([][]byte, error)
	Compact func(context.Context, func([][]byte) []byte) error
	Apply   func(context.Context, []*change.Transaction, func([]bool) []byte) ([]bool, error)
}

func openApplier(context.Context, string) (*applier, error) { return nil, errors.ErrUnsupported }
