package query

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"io"
	"slices"
	"strings"

	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

const snapshotFormat = 1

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
	host *host.Host
	// limits has each log's count in the cut, whether the cut names or implies it.
	cut    []event.ID
	limits map[uint64]uint64
	latest int64
	state  *engine.State
	index  *board.Spare
}

// The index's scratch lists the alerts and notes in an order that all sites share, and each alert's copies in that order.
const itemGroup, copyGroup = "i", "c"

// Export prepares the state at a cut, or at the stable frontier if that is
// empty. The caller must call Write.
func (q *Reader) Export(ctx context.Context, cut string) (*Export, error) {
	index, err := q.board.Spare(ctx)
	if err != nil {
		return nil, err
	}
	x := &Export{host: q.host, index: index}
	if err = x.chooseCut(ctx, cut); err == nil {
		err = x.replay(ctx)
	}
	if err != nil {
		index.Close()
		return nil, err
	}
	return x, nil
}

func (x *Export) chooseCut(ctx context.Context, text string) (err error) {
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		id, ok := event.ParseID(strings.TrimSpace(part))
		if !ok {
			return refusal.New(refusal.ErrInvalid, "cut: %.80q is not an event: give the cut from the first line of another snapshot", part)
		}
		x.cut = append(x.cut, id)
	}
	core := x.host.Engine.Core
	x.limits, err = host.Ask(ctx, x.host.Loop, func() map[uint64]uint64 {
		if len(x.cut) == 0 {
			x.cut = core.Shorten(core.Stable())
		}
		limits := map[uint64]uint64{}
		for _, id := range append(core.Complete(x.cut), x.cut...) {
			limits[id.Log] = max(limits[id.Log], id.Seq)
		}
		return limits
	})
	slices.SortFunc(x.cut, compareIDs)
	return err
}

func compareIDs(a, b event.ID) int {
	return cmp.Or(cmp.Compare(a.Log, b.Log), cmp.Compare(a.Seq, b.Seq))
}

func (x *Export) replay(ctx context.Context) error {
	base, err := x.host.Store.Base()
	if err != nil {
		return err
	}
	var unindexed error
	take := func(r store.Record) bool {
		if r.Seq > x.limits[r.Log] {
			return false
		}
		x.list(r)
		x.latest, unindexed = max(x.latest, r.Time), cmp.Or(unindexed, x.index.Add(r))
		return true
	}
	for r, err := range x.host.Store.Headers(0, base.Position) {
		if err != nil {
			return err
		}
		take(r)
	}
	x.state, err = engine.Rebuild(ctx, x.host.Store, x.host.Machines(), store.End, take)
	if err != nil {
		return cmp.Or(ctx.Err(), refusal.New(refusal.ErrConflict, "the cut is not consistent: %v", err))
	}
	core := x.state.Core
	if reached := slices.SortedFunc(slices.Values(core.Shorten(core.Row())), compareIDs); !slices.Equal(reached, core.Shorten(x.cut)) {
		return refusal.New(refusal.ErrConflict, "site %s does not hold all of that cut yet, or has pruned past it", x.host.ID)
	}
	return cmp.Or(unindexed, x.index.Build())
}

func (x *Export) list(r store.Record) {
	kind, data := alertlog.PayloadOf(r.Event)
	if kind != alertlog.AlertPayload && kind != alertlog.NotePayload {
		return
	}
	place := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, r.Lamport), r.Log)
	x.index.Scratch.Set(itemGroup, place, binary.AppendUvarint(nil, r.Position))
	if kind == alertlog.AlertPayload {
		id, _ := incident.DigestID(data)
		x.index.Scratch.Set(copyGroup, slices.Concat(id[:], place), []byte{})
	}
}

// isFirst reports whether no copy of an alert has an earlier place.
func (x *Export) isFirst(id alert.ID, place []byte) (first bool, err error) {
	first = true
	err = x.index.Scratch.Scan(copyGroup, id[:], slices.Concat(id[:], place), func(_, _ []byte) bool {
		first = false
		return false
	})
	return first, err
}

// Write writes the export as JSON lines.
func (x *Export) Write(w io.Writer) error {
	defer x.index.Close()
	buffer := bufio.NewWriter(w)
	out := json.NewEncoder(buffer)
	cut := make([]string, len(x.cut))
	for i, id := range x.cut {
		cut[i] = id.String()
	}
	_, executed, _ := x.state.Core.Order()
	view := x.state.Core.View()
	// The buffer keeps its first error for Flush.
	_ = out.Encode(cutLine{snapshotFormat, strings.Join(cut, ","), moment(x.latest).Format("2006-01-02T15:04:05.000Z"), view.Number, executed})
	if err := x.writeItems(out); err != nil {
		return err
	}
	for held := range ownership.Of(x.state).Selections() {
		_ = out.Encode(selectionLine{describeSelection(held, view)})
	}
	for field := range ownership.Of(x.state).AllFields() {
		_ = out.Encode(fieldLine{describeField(field)})
	}
	return buffer.Flush()
}

// writeItems writes nothing during a scan, or a slow client would keep the site from closing its checkpoint.
func (x *Export) writeItems(out *json.Encoder) error {
	const step = 1024
	for from := []byte{}; ; {
		var places [][]byte
		var positions []uint64
		err := x.index.Scratch.Scan(itemGroup, from, nil, func(place, value []byte) bool {
			position, _ := binary.Uvarint(value)
			places, positions = append(places, slices.Clone(place)), append(positions, position)
			return len(places) < step
		})
		for i := 0; err == nil && i < len(places); i++ {
			err = x.writeItem(out, places[i], positions[i])
		}
		if err != nil || len(places) < step {
			return err
		}
		from = append(places[step-1], 0)
	}
}

func (x *Export) writeItem(out *json.Encoder, place []byte, position uint64) error {
	r, err := x.host.Store.Header(position)
	if err != nil {
		return err
	}
	kind, data := alertlog.PayloadOf(r.Event)
	if kind == alertlog.NotePayload {
		n := alertlog.DecodeNote(data)
		return out.Encode(noteLine{model.Note{Object: n.Object, By: n.By, Text: n.Text}, r.String(), x.state.Core.SiteOf(r.Log)})
	}
	id, _ := incident.DigestID(data)
	if first, err := x.isFirst(id, place); !first || err != nil {
		return err
	}
	if err := x.host.Store.Fill(r); err != nil {
		return err
	}
	alert, _ := x.index.Alert(id, moment(x.latest))
	if err := x.index.Err(); err != nil {
		return err
	}
	return out.Encode(alertLine{id.String(), r.String(), x.state.Core.SiteOf(r.Log), string(alert.State), alert.Incident.String(), r.Body})
}
