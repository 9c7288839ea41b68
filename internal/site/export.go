package site

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"slices"
	"strings"

	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// The lines of an export. Nothing in them may depend on the site that writes it.
type (
	cutLine struct {
		Format int    `json:"format"`
		Cut    string `json:"cut"`
		// Time is the latest that any event in the cut bears. States are as of then.
		Time     string `json:"time"`
		View     uint64 `json:"view"`
		Executed uint64 `json:"executed"`
	}
	alertLine struct {
		Alert    string `json:"alert"`
		Event    string `json:"event"`
		Origin   string `json:"origin"`
		State    string `json:"state"`
		Incident string `json:"incident"`
		CAP      []byte `json:"cap"`
	}
	noteLine struct {
		Note   model.Note `json:"note"`
		Event  string     `json:"event"`
		Origin string     `json:"origin"`
	}
	selectionLine struct {
		Selection model.Selection `json:"selection"`
	}
	fieldLine struct {
		Field model.Field `json:"field"`
	}
)

// An Export is the state at a consistent cut, ready to be written.
type Export struct {
	site    *Site
	release func()
	cut     []event.ID
	latest  int64
	core    *replica.Replica
	index   *incident.Index
	// items are the alerts and notes, in an order that all sites share.
	items []exported
}

type exported struct {
	incident.Stamp
	position uint64
}

// Export prepares the state at a cut, or at the stable frontier if that is
// empty. The caller must call Write.
func (s *Site) Export(ctx context.Context, cut string) (*Export, error) {
	release, err := s.takeHeavy(ctx)
	if err != nil {
		return nil, err
	}
	x := &Export{site: s, release: release, index: newIndex(s.store)}
	if err = x.chooseCut(ctx, cut); err == nil {
		err = x.replay(ctx)
	}
	if err != nil {
		release()
		return nil, err
	}
	return x, nil
}

func (x *Export) chooseCut(ctx context.Context, text string) (err error) {
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		id, ok := event.ParseID(strings.TrimSpace(part))
		if !ok {
			return Refuse(ErrInvalid, "cut: %.80q is not an event: give the cut from the first line of another snapshot", part)
		}
		x.cut = append(x.cut, id)
	}
	if len(x.cut) == 0 {
		x.cut, err = read(ctx, x.site, x.site.core.Stable)
	}
	slices.SortFunc(x.cut, compareIDs)
	return err
}

func compareIDs(a, b event.ID) int {
	return cmp.Or(cmp.Compare(a.Log, b.Log), cmp.Compare(a.Seq, b.Seq))
}

func (x *Export) replay(ctx context.Context) error {
	s, limits := x.site, map[uint64]uint64{}
	for _, id := range x.cut {
		limits[id.Log] = id.Seq
	}
	base, err := s.store.Base()
	if err != nil {
		return err
	}
	take := func(r store.Record) bool {
		if r.Seq > limits[r.Log] {
			return false
		}
		indexRecord(x.index, r)
		x.latest = max(x.latest, r.Time)
		if kind, _ := payloadOf(r.Event); kind == alertPayload || kind == notePayload {
			x.items = append(x.items, exported{stampOf(r.Event), r.Position})
		}
		return true
	}
	for r, err := range s.store.Headers(0, base.Position) {
		if err != nil {
			return err
		}
		take(r)
	}
	x.core, err = s.replayScratch(ctx, base, s.Stream("").position, take)
	if err != nil {
		return cmp.Or(ctx.Err(), Refuse(ErrConflict, "the cut is not consistent: %v", err))
	}
	if reached := slices.SortedFunc(slices.Values(x.core.Row()), compareIDs); !slices.Equal(reached, x.cut) {
		return Refuse(ErrConflict, "site %s does not hold all of that cut yet, or has pruned past it", s.cfg.ID)
	}
	slices.SortFunc(x.items, func(a, b exported) int { return cmp.Or(cmp.Compare(a.Lamport, b.Lamport), cmp.Compare(a.Log, b.Log)) })
	return nil
}

// Write writes the export as JSON lines.
func (x *Export) Write(w io.Writer) error {
	defer x.release()
	buffer := bufio.NewWriter(w)
	out := json.NewEncoder(buffer)
	cut := make([]string, len(x.cut))
	for i, id := range x.cut {
		cut[i] = id.String()
	}
	_, executed, _ := x.core.Order()
	view := x.core.View()
	// The buffer keeps its first error for Flush.
	_ = out.Encode(cutLine{store.Format, strings.Join(cut, ","), moment(x.latest).Format("2006-01-02T15:04:05.000Z"), view.Number, executed})
	written := map[alert.ID]bool{}
	for _, item := range x.items {
		if err := x.writeItem(out, item.position, written); err != nil {
			return err
		}
	}
	for held := range x.core.Table().Selections() {
		_ = out.Encode(selectionLine{describeSelection(held, view)})
	}
	for field := range x.core.Table().AllFields() {
		_ = out.Encode(fieldLine{describeField(field)})
	}
	return buffer.Flush()
}

func (x *Export) writeItem(out *json.Encoder, position uint64, written map[alert.ID]bool) error {
	r, err := x.site.store.Header(position)
	if err != nil {
		return err
	}
	kind, data := payloadOf(r.Event)
	if kind == notePayload {
		n := decodeNote(data)
		return out.Encode(noteLine{model.Note{Object: n.object, By: n.by, Text: n.text}, r.String(), x.core.SiteOf(r.Log)})
	}
	id, _ := incident.DigestID(data)
	if written[id] {
		return nil
	}
	written[id] = true
	if err := x.site.store.Fill(r); err != nil {
		return err
	}
	alert, _ := x.index.Alert(id, moment(x.latest))
	return out.Encode(alertLine{id.String(), r.String(), x.core.SiteOf(r.Log), string(alert.State), alert.Incident.String(), r.Body})
}

// Backup writes everything that the site holds at this moment.
func (s *Site) Backup(w io.Writer) error { return s.store.Backup(w, s.cfg.ID) }
