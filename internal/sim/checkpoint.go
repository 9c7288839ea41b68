package sim

import (
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"

	"alertnet/internal/engine"
	"alertnet/internal/replica"
)

// checkpointing has its own randomness, and takes no time. So a story must come out
// the same with it and without it, packet for packet.
type checkpointing struct {
	// luck is nil if no site makes checkpoints.
	luck *rand.Rand
	// stretch is short in some stories, so that most events count as old.
	stretch uint64
}

// keptCheckpoints is how many a machine has. They stay when its disk is swapped, rolled back or pruned.
const keptCheckpoints = 3

// checkpoint advances one of the machine's checkpoints to some synced record. Now and then it spoils it.
func (p *process) checkpoint() {
	records := p.disk.records
	if p.luck == nil || len(records) == 0 {
		return
	}
	var from *engine.Checkpoint
	if n := len(p.checkpoints); n > 0 {
		from, _ = engine.DecodeCheckpoint(p.checkpoints[max(p.luck.IntN(2*n)-n, 0)])
	}
	to := records[len(records)-1-p.luck.IntN(1+p.luck.IntN(min(len(records), 30)))].Position
	c, err := p.engine.Checkpointer(p.disk.base.Base).Advance(context.Background(), from, to)
	if errors.Is(err, replica.ErrNoCheckpoint) {
		return
	}
	insist(err == nil, "P2", "site %s cannot make a checkpoint: %v", p.site, err)
	data := c.Encode()
	if p.luck.IntN(10) == 0 {
		data[p.luck.IntN(len(data))] ^= 1 << p.luck.IntN(8)
	}
	p.checkpoints = slices.Insert(p.checkpoints[:min(len(p.checkpoints), keptCheckpoints-1)], 0, data)
}

// replay gives the process an engine that has taken in the disk. The judge sees a full replay. If a
// checkpoint can be used, the process runs on a second engine from that, which must be just the same.
func (p *process) replay(open func() *engine.Engine) {
	var checkpoints []*engine.Checkpoint
	for _, data := range p.checkpoints {
		if c, err := engine.DecodeCheckpoint(data); err == nil && p.luck.IntN(8) > 0 {
			checkpoints = append(checkpoints, c)
		}
	}
	var saved engine.Cursor
	if len(checkpoints) > 0 {
		// A reader has saved its state somewhere about the newest checkpoint.
		saved = checkpoints[0].Cursor
		saved.Position += uint64(p.luck.IntN(8)) - min(saved.Position, 1)
		saved.Order += uint64(p.luck.IntN(8)) - min(saved.Order, 1)
	}
	var whole, tail []engine.Entry
	follow := func(e *engine.Engine, entries *[]engine.Entry) {
		e.WatchFrom(func(entry engine.Entry) {
			if !p.started && len(checkpoints) > 0 {
				*entries = append(*entries, entry)
			}
		}, saved)
	}
	p.engine = open()
	p.engine.Watch(p.watch)
	follow(p.engine, &whole)
	err := p.engine.Replay()
	insist(err == nil, "P2", "site %s cannot replay its disk: %v", p.site, err)
	if len(checkpoints) == 0 {
		return
	}

	quick := open()
	follow(quick, &tail)
	used, err := quick.Skip(checkpoints)
	if err == nil && used == nil {
		p.judge.met["checkpoint unused"]++
		return
	}
	if err == nil {
		err = quick.Replay()
	}
	insist(err == nil, "P2", "site %s cannot go on from its checkpoint: %v", p.site, err)
	// Nothing consults the founding once there is a view.
	where := differ(reflect.ValueOf(p.engine.State), reflect.ValueOf(quick.State), "founding")
	insist(where == "", "P4", "from its checkpoint, site %s differs from a full replay in State%s", p.site, where)
	where = differ(reflect.ValueOf(whole), reflect.ValueOf(tail))
	insist(where == "", "P4", "from its checkpoint, site %s gives a reader other entries%s", p.site, where)
	p.judge.met["checkpoint"]++
	p.engine = quick
	quick.Watch(p.watch)
}

// checkWhereabouts objects unless the replica locates every stored event.
func (p *process) checkWhereabouts() {
	for _, r := range p.disk.records {
		among, stored := p.engine.Core.Whereabouts(r.ID)
		forgotten := !stored && p.engine.Core.SiteOf(r.Log) == ""
		insist(forgotten || among.From <= r.Position && r.Position <= among.To, "P2", "site %s looks for record %d in %v", p.site, r.Position, among)
	}
}
