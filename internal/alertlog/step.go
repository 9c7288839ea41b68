package alertlog

import (
	"context"
	"slices"

	"alertnet/cap"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
)

// WriteWith stores an alert in one step of the loop with its caller's own writes, so that a crash
// keeps all or none. Step runs in the loop and calls write, unless it has cause to refuse.
func (l *Log) WriteWith(ctx context.Context, by string, document cap.Document, step func(write func()) error) error {
	if err := l.host.CheckListed(); err != nil {
		return err
	}
	alerts, size, err := l.digest([]cap.Document{document}, by)
	if err == nil {
		err = l.host.Disk.CheckRoom(size)
	}
	if err != nil {
		return err
	}
	_, err = host.Do(ctx, l.host.Loop, size, func() (struct{}, error) {
		return struct{}{}, step(func() { l.writeAlert(alerts[0], &spread{}) })
	})
	return err
}

// NoteInLoop writes a note from within a step.
func (l *Log) NoteInLoop(n Note) { l.host.Engine.Write(event.KindData, n.Encode(), nil) }

// A Lookout tells the loop whether some alerts have been followed up or revised since it was
// posted. What was read from the incident index after that still holds while it has not stirred.
type Lookout struct {
	references []cap.Reference
	stirred    bool
}

// Stirred runs in the loop.
func (o *Lookout) Stirred() bool { return o.stirred }

// Post returns a lookout, which lasts until the context is done.
func (l *Log) Post(ctx context.Context, references []cap.Reference) (*Lookout, error) {
	o := &Lookout{references: references}
	if len(references) == 0 {
		return o, nil
	}
	return o, l.host.Run(ctx, func() { l.lookouts = append(l.lookouts, posted{o, ctx.Done()}) })
}

type posted struct {
	*Lookout
	done <-chan struct{}
}

// stir shows the lookouts an alert's Meta.
func (l *Log) stir(meta []byte) {
	l.lookouts = slices.DeleteFunc(l.lookouts, func(o posted) bool {
		select {
		case <-o.done:
			return true
		default:
			o.stirred = incident.Touches(meta[1:], o.references)
			return o.stirred
		}
	})
}
