package desk

import (
	"cmp"
	"context"
	"slices"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/strongops"
)

// Decide merges, splits, closes or reopens an incident, and returns an alert of the one that results.
func (d *Desk) Decide(ctx context.Context, verb incident.Verb, id string, asked model.Decision) (string, error) {
	if err := cmp.Or(refusal.CheckName("by", asked.By), refusal.CheckText("reason", asked.Reason), d.ready(ctx)); err != nil {
		return "", err
	}
	made, err := d.decision(verb, id, asked)
	if err != nil {
		return "", err
	}
	for _, action := range made.actions {
		if _, err := d.log.Append(ctx, alertlog.Decision{By: asked.By, Reason: asked.Reason, Object: made.object, Action: action}.Encode()); err != nil {
			return "", err
		}
	}
	if made.handOver != nil {
		// The merge stands either way. Outside a majority this waits its turn, and both owners show meanwhile.
		_, _ = d.call(ctx, *made.handOver, host.Patience{Timeout: handOverPatience})
	}
	if verb == incident.Split {
		id = asked.Alerts[0]
	}
	return id, nil
}

const handOverPatience = 2 * time.Second

// A decision is what must be written for an operator's request.
type decision struct {
	object  string
	actions [][]byte
	// handOver leaves a merged incident with one owner.
	handOver *ownership.Call
}

func (d *Desk) decision(verb incident.Verb, text string, asked model.Decision) (made decision, err error) {
	d.board.RLock()
	defer d.board.RUnlock()
	id, err := d.board.Resolve(text)
	if err != nil {
		return made, err
	}
	made.actions = make([][]byte, 1)
	switch verb {
	case incident.Merge:
		made.actions[0], made.handOver, err = d.merging(id, asked)
	case incident.Split:
		made.actions[0], err = d.splitting(id, asked.Alerts)
		members := d.board.Index.Members(id)
		if stays := slices.IndexFunc(members, func(m alert.ID) bool { return !slices.Contains(asked.Alerts, m.String()) }); stays >= 0 {
			id = members[stays]
		}
	case incident.Close:
		if asked.Seen > 0 && d.board.Index.News(id, asked.Seen, d.host.Now()) > 0 {
			return made, refusal.New(refusal.ErrConflict, "a new, worse or wider warning has come since you looked: read it before you close incident %s", id)
		}
		made.actions, err = d.board.Index.Close(id, d.host.Now())
	default:
		made.actions[0], err = d.board.Index.Reopen(id)
	}
	made.object = ownership.IncidentObject(id)
	return made, refusal.Invalid(err)
}

func (d *Desk) merging(id alert.ID, asked model.Decision) (action []byte, handOver *ownership.Call, err error) {
	ids := []alert.ID{id}
	for _, other := range asked.With {
		id, err := d.board.Resolve(other)
		if err != nil {
			return nil, nil, err
		}
		ids = append(ids, id)
	}
	if action, err = d.board.Index.Merge(ids...); err != nil {
		return nil, nil, err
	}
	if asked.Keep != "" {
		kept, err := d.board.Resolve(asked.Keep)
		if err != nil || !slices.Contains(ids, kept) {
			return nil, nil, refusal.New(refusal.ErrInvalid, "keep: %.80q is not one of the incidents to merge", asked.Keep)
		}
		ids = append([]alert.ID{kept}, slices.DeleteFunc(ids, func(id alert.ID) bool { return id == kept })...)
	}
	var claims []strongops.Selection
	for _, id := range ids {
		claims = append(claims, d.board.Claims.On(id)...)
	}
	if !slices.ContainsFunc(claims, func(s strongops.Selection) bool { return s.Owner != claims[0].Owner }) {
		return action, nil, nil
	}
	handOver = &ownership.Call{Request: strongops.Request{Verb: strongops.TakeOver, Caller: claims[0].Owner}, Reason: "chosen as the owner in a merge by " + asked.By}
	for _, s := range claims {
		handOver.Objects, handOver.Expect = append(handOver.Objects, s.Object), max(handOver.Expect, s.Token)
	}
	return action, handOver, nil
}

func (d *Desk) splitting(id alert.ID, alerts []string) ([]byte, error) {
	if len(alerts) == 0 {
		return nil, refusal.New(refusal.ErrInvalid, "alerts: name those to split off")
	}
	ids := make([]alert.ID, len(alerts))
	for i, text := range alerts {
		if in, err := d.board.Resolve(text); err != nil {
			return nil, err
		} else if in != id {
			return nil, refusal.New(refusal.ErrInvalid, "alert %s is in incident %s, not %s", text, in, id)
		}
		ids[i], _ = alert.ParseID(text)
	}
	action, err := d.board.Index.Split(ids...)
	if err == nil && d.log.Upgraded() {
		action = incident.ByGeneration(action)
	}
	return action, err
}
