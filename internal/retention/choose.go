package retention

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/host"
	"alertnet/internal/ownership"
)

// askStep bounds the objects or alerts of one task in the loop.
const askStep = 10_000

// chooseLeaving finds the alerts of the incidents that are over, and of which nothing has been stored after the base.
func (p *pruning) chooseLeaving() {
	index, below := p.survey.Index, p.base.Position+1
	p.leaving = index.Prunable(below, p.now)
	var wanted []alert.ID
	for held := range p.leaving.After(0) {
		// A later copy of an alert would come back to life without its Cancel.
		if p.survey.History.Later(held.ID, p.base.Position) {
			wanted = append(wanted, held.ID)
		}
	}
	if len(wanted) > 0 {
		p.leaving = index.Prunable(below, p.now, wanted...)
	}
}

func (p *pruning) stays(id alert.ID) bool {
	_, known := p.survey.Index.Position(id)
	return known && !p.leaving.Has(id)
}

// chooseKept keeps whatever is about an incident that is not over, or an object that is selected.
func (k *Keeper) chooseKept(ctx context.Context, p *pruning) (dropped int, err error) {
	wanted, err := k.aboutSelected(ctx, p)
	if err != nil {
		return 0, err
	}
	p.survey.History.AlertRemarks(p.base.Position, func(id alert.ID, position uint64) {
		if p.stays(id) {
			wanted[position] = true
		}
	})
	for _, position := range p.survey.History.Receivers {
		wanted[position] = true
	}
	for r, err := range k.host.Store.Headers(0, p.base.Position) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return 0, err
		}
		// A select's record keeps the incident of its alerts settled.
		selected, _ := ownership.Selected(r.Event)
		keep := wanted[r.Position] || slices.ContainsFunc(selected, p.stays)
		if kind, _ := alertlog.PayloadOf(r.Event); kind == alertlog.AlertPayload {
			id, _ := alertlog.AlertIn(r.Event)
			keep = !p.leaving.Has(id)
		}
		if keep {
			p.keep, p.logs[r.Log] = append(p.keep, r.Position), true
		} else {
			dropped++
		}
	}
	return dropped, p.survey.Err()
}

// aboutSelected returns the records up to the base that are about an object which is held.
func (k *Keeper) aboutSelected(ctx context.Context, p *pruning) (wanted map[uint64]bool, err error) {
	wanted = map[uint64]bool{}
	marks := map[string][]uint64{}
	ask := func() {
		held, failure := k.selected(ctx, slices.Collect(maps.Keys(marks)))
		for object := range held {
			for _, position := range marks[object] {
				wanted[position] = true
			}
		}
		err = cmp.Or(err, failure)
		clear(marks)
	}
	p.survey.History.ObjectMarks(p.base.Position, func(object string, position uint64) {
		if marks[object] = append(marks[object], position); len(marks) == askStep {
			ask()
		}
	})
	ask()
	return wanted, err
}

// selected asks the loop, a little at a time, which objects are held.
func (k *Keeper) selected(ctx context.Context, objects []string) (map[string]bool, error) {
	held := map[string]bool{}
	for some := range slices.Chunk(objects, askStep) {
		_, err := host.Ask(ctx, k.host.Loop, func() (none struct{}) {
			for _, object := range some {
				if _, found := ownership.Of(k.host.Engine.State).Lookup(object); found {
					held[object] = true
				}
			}
			return none
		})
		if err != nil {
			return nil, err
		}
	}
	return held, nil
}

// chooseFields drops the fields of objects that nobody holds and that nothing which stays is about.
func (k *Keeper) chooseFields(ctx context.Context, p *pruning, table *ownership.Machine) error {
	var objects []string
	for field := range table.AllFields() {
		objects = append(objects, field.Object)
	}
	objects = slices.Compact(objects)
	held, err := k.selected(ctx, objects)
	if err != nil {
		return err
	}
	for _, object := range objects {
		if !held[object] && !p.mentions(object) {
			p.unwanted = append(p.unwanted, object)
			table.DropFields(object)
		}
	}
	return nil
}

// mentions reports whether anything that stays is about an object.
func (p *pruning) mentions(object string) bool {
	stays := func(m board.Mark) bool { return !p.drops(m.Position) }
	if id, ok := ownership.AlertOf(object); ok {
		return p.stays(id) || slices.ContainsFunc(p.survey.History.OfAlert(id), stays)
	}
	return slices.ContainsFunc(p.survey.History.OfObject(object), stays)
}

func (p *pruning) drops(position uint64) bool {
	if position > p.base.Position {
		return false
	}
	_, kept := slices.BinarySearch(p.keep, position)
	return !kept
}
