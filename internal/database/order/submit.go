package order

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"alertnet/internal/alertlog"
	"alertnet/internal/database/change"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/replica"
)

const (
	// maxStrongBytes bounds the changes inside a strong operation, which every start reads.
	maxStrongBytes = 64 << 10
	// maxWeakBytes bounds those in one weak event. Only such a transaction can be salvaged.
	maxWeakBytes = 1 << 20
	// An alert or a select waits behind at most piecesAhead pieces.
	pieceBytes  = 256 << 10
	piecesAhead = 3
)

// call runs a strong operation. Cancel gives up outside a majority. Any error but
// ErrUnknown says that the operation will never run.
func (l *Log) call(ctx context.Context, r *record, cancel bool) (any, error) {
	e, data := l.host.Engine, r.encode()
	var cut <-chan struct{}
	if cancel {
		cut = l.arrivals.cutOff()
	}
	select {
	case <-cut:
		return nil, change.ErrNoMajority
	default:
	}
	type outcome struct {
		result any
		err    error
	}
	var id event.ID
	ended := make(chan outcome, 1)
	err := l.host.Enqueue(ctx, len(data), func() {
		var err error
		id, err = e.Submit(event.AppDatabase, data, func(entry engine.Entry) {
			if _, void := entry.Effect.(replica.Voided); void {
				ended <- outcome{err: change.ErrNoMajority}
			} else {
				ended <- outcome{result: entry.Result}
			}
		})
		if err != nil {
			ended <- outcome{err: err}
		}
	})
	if err != nil {
		return nil, err
	}
	select {
	case o := <-ended:
		return o.result, o.err
	case <-cut:
	case <-ctx.Done():
	case <-l.host.Done():
	}
	// A call that is not yet in the log is void in the same round, whose answers all come before the next one's.
	if l.host.Run(l.host.Context(), func() { e.Core.Abandon(id) }) == nil {
		_ = l.host.Run(l.host.Context(), func() {})
	}
	select {
	case o := <-ended:
		return o.result, o.err
	default:
		return nil, change.ErrUnknown
	}
}

// order sends a transaction to the log. Nil says that it has its place there.
func (l *Log) order(ctx context.Context, r *record, data []byte, cancel bool) error {
	if err := l.host.Disk.CheckRoom(len(data)); err != nil {
		return fmt.Errorf("%w: %w", change.ErrStopped, err)
	}
	if r.kind == kindWeak {
		if err := l.orderWeak(ctx, r, data); !errors.Is(err, errFrozen) {
			return err
		}
		// In the strong order it comes either before the change or, to be rejected, after it.
		r.kind = kindStrong
	}
	if len(data) <= maxStrongBytes {
		r.data = data
	} else if r.pieces == 0 {
		if err := l.sendPieces(ctx, r, data, cancel); err != nil {
			return err
		}
	}
	if r.frozen {
		view, err := l.everyoneIn(ctx)
		if err != nil {
			return err
		}
		defer l.thaw(r)
		if err := l.freeze(ctx, r, view); err != nil {
			return err
		}
	}
	result, err := l.call(ctx, r, cancel)
	if err == nil && result == nil {
		return change.ErrConflict
	}
	return err
}

func (l *Log) orderWeak(ctx context.Context, r *record, data []byte) error {
	if len(data) <= maxWeakBytes {
		return l.writeWeak(ctx, alertlog.AppendPayload, r, data)
	}
	if err := l.sendPieces(ctx, r, data, false); err != nil {
		return err
	}
	return l.writeWeak(ctx, alertlog.DatabasePayload, r, nil)
}

func (l *Log) writeWeak(ctx context.Context, payload alertlog.PayloadKind, r *record, data []byte) error {
	e, written := l.host.Engine, make(chan error, 1)
	err := l.host.Enqueue(ctx, len(data), func() {
		if !l.machine.takesWeak(r, e.Core.View().Number) {
			written <- errFrozen
			return
		}
		l.appends++
		_, r.lane = e.Core.Stamp()
		r.number = l.appends
		e.Write(event.KindData, payload.With(r.encode()), data)
		e.AfterSync(func() { written <- nil })
	})
	if err != nil {
		return err
	}
	select {
	case err := <-written:
		return err
	case <-l.host.Done():
		return change.ErrUnknown
	}
}

func (l *Log) sendPieces(ctx context.Context, r *record, data []byte, cancel bool) error {
	var sent []event.ID
	for piece := range slices.Chunk(data, pieceBytes) {
		if cancel && closed(l.arrivals.cutOff()) {
			return change.ErrNoMajority
		}
		if len(sent) >= piecesAhead {
			l.awaitSpread(ctx, sent[len(sent)-piecesAhead])
		}
		meta := alertlog.DatabasePayload.With((&record{kind: kindPiece, id: r.id, number: r.pieces}).encode())
		id, err := host.Do(ctx, l.host.Loop, len(piece), func() (event.ID, error) {
			id, _ := l.host.Engine.Write(event.KindData, meta, piece)
			return id, nil
		})
		if err != nil {
			return err
		}
		sent, r.pieces = append(sent, id), r.pieces+1
	}
	return nil
}

// awaitSpread paces the pieces by the slowest active site. Whatever we write next must follow them to every site.
func (l *Log) awaitSpread(ctx context.Context, piece event.ID) {
	ctx, cancel := context.WithTimeout(ctx, 10*l.host.Timing.Silence())
	defer cancel()
	core := l.host.Engine.Core
	_ = l.host.Until(ctx, func() bool {
		active, _, _ := core.Sets()
		holders := core.Holders(piece)
		return !slices.ContainsFunc(active, func(site string) bool { return !slices.Contains(holders, site) })
	})
}

// reserve announces a reservation, or with no tables its end.
func (l *Log) reserve(ctx context.Context, tables []string) {
	meta := alertlog.DatabasePayload.With((&record{kind: kindReserve, tables: tables}).encode())
	_ = l.host.Run(ctx, func() { l.host.Engine.Write(event.KindData, meta, nil) })
}

// holdBack waits for other sites' reservations. It returns false if the transaction lost its rows meanwhile.
func (l *Log) holdBack(ctx context.Context, tables []string, t *ticket) bool {
	for limit := time.Now().Add(2 * l.reserved.life); ; {
		wait, changed := l.reserved.obstacle(tables, time.Now())
		if wait = min(wait, time.Until(limit)); wait <= 0 {
			return true
		}
		select {
		case <-changed:
		case <-time.After(wait):
		case <-t.yielded:
			return false
		case <-ctx.Done():
			return true
		}
	}
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
