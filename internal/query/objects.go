package query

import (
	"context"
	"slices"
	"strings"

	"alertnet/internal/board"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/strongops"
)

// Object returns an object's owner, fields and timeline.
func (q *Reader) Object(ctx context.Context, name string) (model.Object, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Object{}, err
	}
	if id, found := strings.CutPrefix(name, ownership.IncidentPrefix); found {
		detail, err := q.Incident(ctx, id)
		return model.Object{Object: name, Owner: detail.Owner, Fields: detail.Fields, Timeline: detail.Timeline, Omitted: detail.Omitted}, err
	}
	object := model.Object{Object: name}
	err := refusal.CheckName("object", name)
	if err == nil {
		object.Owner, err = host.Ask(ctx, q.host.Loop, func() *model.Owner {
			if selection, held := ownership.Of(q.host.Engine.State).Lookup(name); held {
				return ownership.DescribeOwner(selection, q.host.Engine.Core.View())
			}
			return nil
		})
	}
	if err == nil {
		object.Fields, err = q.fields(ctx, []string{name})
	}
	if err != nil {
		return object, err
	}
	line, omitted, err := q.timeline(ctx, q.marksOf(name), maxTimeline)
	if err == nil {
		err = explain(ctx, q, scaleFor(q, line), line)
	}
	object.Timeline, object.Omitted = line.entries(), omitted
	return object, err
}

func (q *Reader) marksOf(object string) []board.Mark {
	q.board.RLock()
	defer q.board.RUnlock()
	marks := q.board.History.OfObject(object)
	named := func(other string) bool { return other == object }
	if id, ok := ownership.AlertOf(object); ok {
		// An alert is selected together with its incident.
		in, _ := q.board.Index.Resolve(id)
		named = func(other string) bool { return other == object || other == ownership.IncidentObject(in) }
		marks = q.board.History.OfAlert(id)
	}
	for _, op := range q.board.Operations.Latest {
		if op.Position != 0 && op.Operation != nil && slices.ContainsFunc(op.Objects, named) {
			marks = append(marks, board.Mark{Position: op.Position, Operation: op})
		}
	}
	return marks
}

// fields merges those of several objects by the rule that orders writes to one.
func (q *Reader) fields(ctx context.Context, objects []string) ([]model.Field, error) {
	name := objects[0]
	slices.Sort(objects)
	return host.Ask(ctx, q.host.Loop, func() []model.Field {
		var merged strongops.Table
		for _, object := range slices.Compact(objects) {
			for _, f := range ownership.Of(q.host.Engine.State).Fields(object) {
				f.Object = name
				merged.Write(f)
			}
		}
		fields := []model.Field{}
		for _, f := range merged.Fields(name) {
			fields = append(fields, describeField(f))
		}
		return fields
	})
}

func describeField(f strongops.Field) model.Field {
	return model.Field{Object: f.Object, Name: f.Name, Value: f.Value, By: f.Writer.By, Site: f.Writer.Site, Token: f.Token}
}
