// Package desk carries out what operators do: claims, notes, fields and decisions
// on incidents. It checks each against the board, and then writes it to the log.
// A Desk is safe for concurrent use.
package desk

import (
	"cmp"
	"context"
	"strings"

	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/strongops"
)

// A Desk acts at one site.
type Desk struct {
	host  *host.Host
	log   *alertlog.Log
	board *board.Board
}

// New returns the desk of a site.
func New(h *host.Host, log *alertlog.Log, b *board.Board) *Desk { return &Desk{h, log, b} }

// ready precedes a weak write, which a removed site could pass to nobody.
func (d *Desk) ready(ctx context.Context) error {
	return cmp.Or(d.host.CheckListed(), d.board.CatchUp(ctx))
}

// Note records anyone's remark on an object.
func (d *Desk) Note(ctx context.Context, n model.Note) (model.Written, error) {
	err := cmp.Or(refusal.CheckName("object", n.Object), refusal.CheckName("by", n.By), refusal.CheckText("text", n.Text))
	if err == nil && strings.TrimSpace(n.Text) == "" {
		err = refusal.New(refusal.ErrInvalid, "text is missing")
	}
	if err == nil {
		_, err = d.heldAs(ctx, n.Object)
	}
	if err != nil {
		return model.Written{}, err
	}
	id, err := d.log.Append(ctx, alertlog.Note{Object: n.Object, By: n.By, Text: n.Text}.Encode())
	return model.Written{Event: id.String()}, err
}

// SetField is the owner's update of an object's field.
func (d *Desk) SetField(ctx context.Context, f model.Field) (model.Written, error) {
	err := cmp.Or(refusal.CheckName("object", f.Object), refusal.CheckName("by", f.By), refusal.CheckName("name", f.Name),
		refusal.CheckText("value", f.Value), d.host.Disk.CheckRoom(0))
	field := strongops.Field{Name: f.Name, Value: f.Value, Writer: strongops.Owner{By: f.By, Site: d.host.ID}, Token: f.Token}
	if err == nil {
		field.Object, err = d.heldAs(ctx, f.Object)
	}
	if err != nil {
		return model.Written{}, err
	}
	return host.Do(ctx, d.host.Loop, len(f.Value), func() (model.Written, error) {
		if held, _ := ownership.Of(d.host.Engine.State).Lookup(field.Object); f.Person && held.Owner.By == f.By {
			field.Writer = held.Owner
		}
		id, err := ownership.SetField(d.host.Engine, field)
		if err != nil {
			return model.Written{}, refusal.New(refusal.ErrConflict, "%v", err)
		}
		return model.Written{Event: id.String()}, nil
	})
}

// heldAs returns the name under which an object's owner holds it. An incident must exist.
func (d *Desk) heldAs(ctx context.Context, object string) (string, error) {
	text, isIncident := strings.CutPrefix(object, ownership.IncidentPrefix)
	if !isIncident {
		return object, d.host.CheckListed()
	}
	if err := d.ready(ctx); err != nil {
		return "", err
	}
	d.board.RLock()
	defer d.board.RUnlock()
	id, err := d.board.Resolve(text)
	if err != nil {
		return "", err
	}
	if held := d.board.Claims.On(id); len(held) > 0 {
		return held[0].Object, nil
	}
	return d.presentName(id), nil
}
