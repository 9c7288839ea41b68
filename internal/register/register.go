// Package register is the application that holds small records which every site
// must know, such as silences and templates, and that journals who did what.
//
// A write is weak, so it holds at once at a site that is cut off. A record replaces
// those that its site had seen; of two written apart, the later by the sites' clocks
// wins everywhere. What must not be lost in such a race needs a key of its own.
// A Register is safe for concurrent use.
package register

import (
	"context"
	"slices"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/refusal"
)

// An origin refuses a write beyond these bounds; other sites never do.
const (
	MaxValue      = 256 << 10
	maxKeys       = 20_000
	maxTableBytes = 32 << 20
)

// level is the first at which every site knows the register.
const level event.Level = 2

// A Register is the records as one site knows them.
type Register struct {
	host    *host.Host
	records *machine
}

// New returns the register of a host.
func New(h *host.Host) *Register {
	return &Register{host: h, records: engine.MachineOf[*machine](h.Engine.State)}
}

// Get returns a record that is neither deleted nor forgotten. Its Value must not be changed.
func (g *Register) Get(kind, key string) (Record, bool) {
	if r := g.records.at(kind, key); r.present(g.host.Now()) {
		return r, true
	}
	return Record{}, false
}

// List returns a table's records, by key.
func (g *Register) List(kind string) []Record {
	records := g.records.present(kind, g.host.Now())
	slices.SortFunc(records, byKindAndKey)
	return records
}

// Changed is closed by the next change, made here or elsewhere. Call it before reading.
func (g *Register) Changed() <-chan struct{} {
	g.records.mu.RLock()
	defer g.records.mu.RUnlock()
	return g.records.changed
}

// Put writes a record, and returns once it is synced. Check, if set, runs in the loop,
// where nothing comes between it and the write, so it must be quick. It may call Get and List.
func (g *Register) Put(ctx context.Context, r Record, check func() error) error {
	if len(r.Value) > MaxValue {
		return refusal.New(refusal.ErrInvalid, "the %s is %d KiB: want at most %d", r.Kind, len(r.Value)>>10, MaxValue>>10)
	}
	if err := g.host.CheckListed(); err != nil {
		return err
	}
	if err := g.host.AwaitLevel(ctx, level, "a "+r.Kind+" needs"); err != nil {
		return err
	}
	if err := g.checkRoom(r); err != nil {
		return err
	}
	_, err := host.Do(ctx, g.host.Loop, len(r.Value), func() (id event.ID, err error) {
		if check != nil {
			err = check()
		}
		if err == nil {
			id, _ = g.host.Engine.Write(event.KindData, r.after(g.records.at(r.Kind, r.Key), g.host.Now()).encode(), nil)
		}
		return id, err
	})
	return err
}

// Takes reports, without waiting for the level to rise, whether PutInLoop may be given a record.
func (g *Register) Takes(ctx context.Context, r Record) bool {
	reached, _ := host.Ask(ctx, g.host.Loop, func() bool { return g.host.Engine.Core.Level() >= level })
	return reached && len(r.Value) <= MaxValue && g.checkRoom(r) == nil
}

// PutInLoop is Put for a caller that the loop runs, whose other writes then share its sync.
func (g *Register) PutInLoop(r Record) {
	g.host.Engine.Write(event.KindData, r.after(g.records.at(r.Kind, r.Key), g.host.Now()).encode(), nil)
}

func (g *Register) checkRoom(r Record) error {
	if len(r.Value) == 0 {
		return nil
	}
	old := g.records.at(r.Kind, r.Key)
	keys, size := g.records.weigh(r.Kind, g.host.Now())
	if old.stamp == 0 && keys >= maxKeys || len(r.Value) > len(old.Value) && size+len(r.Value) > maxTableBytes {
		return refusal.New(refusal.ErrFull, "there is no room for another %s: the network keeps %d of them, and %d MiB", r.Kind, maxKeys, maxTableBytes>>20)
	}
	return g.host.Disk.CheckRoom(len(r.Value))
}

// Journal records an act that changes no record, and returns once it is synced.
// While a site of the first release is listed it records nothing, since the act itself must still work.
func (g *Register) Journal(ctx context.Context, act Act) error {
	return g.host.Run(ctx, func() { g.JournalInLoop(act) })
}

// JournalInLoop is Journal for a caller that the loop runs, whose other writes then share its sync.
func (g *Register) JournalInLoop(act Act) {
	if e := g.host.Engine; e.Core.Level() >= level {
		e.Write(event.KindData, Record{Act: act}.after(Record{}, g.host.Now()).encode(), nil)
	}
}
