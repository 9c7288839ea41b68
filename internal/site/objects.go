package site

import (
	"context"
	"slices"
	"strings"

	"alertnet/internal/model"
	"alertnet/strongops"
)

// Object returns an object's owner, fields and timeline.
func (s *Site) Object(ctx context.Context, name string) (model.Object, error) {
	if id, found := strings.CutPrefix(name, incidentPrefix); found {
		detail, err := s.Incident(ctx, id)
		return model.Object{Object: name, Owner: detail.Owner, Fields: detail.Fields, Timeline: detail.Timeline, Omitted: detail.Omitted}, err
	}
	object := model.Object{Object: name}
	err := checkName("object", name)
	if err == nil {
		object.Owner, err = read(ctx, s, func() *model.Owner {
			if selection, held := s.core.Table().Lookup(name); held {
				return s.ownerOf(selection)
			}
			return nil
		})
	}
	if err == nil {
		object.Fields, err = s.fields(ctx, []string{name})
	}
	if err != nil {
		return object, err
	}
	line, omitted, err := s.timeline(ctx, s.marksOf(name))
	if err == nil {
		err = s.trace(ctx, false, line)
	}
	object.Timeline, object.Omitted = line.entries(), omitted
	return object, err
}

func (s *Site) marksOf(object string) []mark {
	s.mu.RLock()
	defer s.mu.RUnlock()
	marks := slices.Clone(s.history.byObject[object])
	if id, ok := alertOfObject(object); ok {
		marks = slices.Clone(s.history.byAlert[id])
	}
	for _, op := range s.operations.latest {
		if op.position != 0 && slices.Contains(op.Call.Request.Objects, object) {
			marks = append(marks, mark{op.position, op})
		}
	}
	return marks
}

// fields merges those of several objects by the rule that orders writes to one.
func (s *Site) fields(ctx context.Context, objects []string) ([]model.Field, error) {
	name := objects[0]
	slices.Sort(objects)
	return read(ctx, s, func() []model.Field {
		var merged strongops.Table
		for _, object := range slices.Compact(objects) {
			for _, f := range s.core.Table().Fields(object) {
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
