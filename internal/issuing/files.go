package issuing

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/register"
	"alertnet/internal/site"
)

const (
	// keptFor is how long an ID gives its first alert. Texts are larger, and are kept and listed for less.
	keptFor, listedFor = 7 * 24 * time.Hour, 48 * time.Hour

	textKind    = "draft text"
	localPrefix = "issuing/"
	// Each way that a draft can end has a key of its own, so that a rejection never overwrites an approval.
	sentSuffix, stoppedSuffix = "/sent", "/stopped"
)

// A slip is what is known of a draft from the moment that its author sends it.
type slip struct {
	ID        string    `json:"id"`
	By        string    `json:"by"`
	Proven    bool      `json:"proven,omitempty"`
	Site      string    `json:"site"`
	Submitted time.Time `json:"submitted"`
	Title     string    `json:"title"`
	Alert     string    `json:"alert"`
	Digest    string    `json:"digest"`
	Wording   wording   `json:"wording"`
	Basis     string    `json:"basis,omitempty"`
	// Signs says that the author's site would have signed it.
	Signs bool `json:"signs,omitempty"`
	// Pieces counts the records that hold the text of one that waits.
	Pieces int `json:"pieces,omitempty"`
	// End is set for one that did not wait.
	End *end `json:"end,omitempty"`
}

// An end is how a draft stopped waiting.
type end struct {
	State  string    `json:"state"`
	By     string    `json:"by"`
	Time   time.Time `json:"time"`
	Reason string    `json:"reason,omitempty"`
	// Alert and Digest are those of what was sent.
	Alert     string `json:"alert,omitempty"`
	Digest    string `json:"digest,omitempty"`
	Emergency bool   `json:"emergency,omitempty"`
	// Unsigned says why a warning that should have a signature lacks one.
	Unsigned string `json:"unsigned,omitempty"`
}

type text struct {
	CAP   string       `json:"cap"`
	Draft *model.Draft `json:"draft,omitempty"`
}

// files keeps drafts in the register. A slip that the register cannot take, below
// level 2 or when it is full, stays in the site's own store, since a warning must still go out.
type files struct{ site *site.Site }

func encode(value any) []byte {
	data, _ := json.Marshal(value) // These types always can be.
	return data
}

func (f files) record(key string, value any, act register.Act) register.Record {
	act.Kind = model.KindDraft
	return register.Record{Act: act, Key: key, Value: encode(value), Keep: f.site.Host.Now().Add(keptFor)}
}

func (f files) pieces(digest string, t text) (records []register.Record) {
	for piece := range slices.Chunk(encode(t), register.MaxValue) {
		records = append(records, register.Record{
			Act: register.Act{Kind: textKind}, Key: pieceKey(digest, len(records)), Value: piece, Keep: f.site.Host.Now().Add(listedFor),
		})
	}
	return records
}

func pieceKey(digest string, n int) string { return fmt.Sprintf("%s/%d", digest, n) }

func (f files) text(s slip) (t text, found bool) {
	var whole []byte
	for n := range s.Pieces {
		piece, _ := f.site.Register.Get(textKind, pieceKey(s.Digest, n))
		whole = append(whole, piece.Value...)
	}
	return t, json.Unmarshal(whole, &t) == nil && digestOf([]byte(t.CAP)) == s.Digest
}

func (f files) slip(id string) (s slip, found bool, err error) {
	if r, found := f.site.Register.Get(model.KindDraft, id); found && json.Unmarshal(r.Value, &s) == nil && s.ID == id {
		return s, true, nil
	}
	own, err := f.own(id)
	s, found = own[id]
	return s, found, err
}

// own returns the slips in the site's own store whose IDs begin so.
func (f files) own(prefix string) (map[string]slip, error) {
	stored, err := f.site.State(localPrefix + prefix)
	slips := map[string]slip{}
	for _, value := range stored {
		var s slip
		if json.Unmarshal(value, &s) == nil {
			slips[s.ID] = s
		}
	}
	return slips, err
}

func (f files) slips() ([]slip, error) {
	all, err := f.own("")
	for _, r := range f.site.Register.List(model.KindDraft) {
		var s slip
		if json.Unmarshal(r.Value, &s) == nil && s.ID == r.Key {
			all[s.ID] = s
		}
	}
	return slices.Collect(maps.Values(all)), err
}

// end returns nil if there is no such record. It may run in the loop.
func (f files) end(key string) (e *end) {
	if r, found := f.site.Register.Get(model.KindDraft, key); !found || json.Unmarshal(r.Value, &e) != nil {
		return nil
	}
	return e
}

// filing returns what writes, in the loop, the slip of a draft that goes out at once.
func (f files) filing(ctx context.Context, s slip, act register.Act) (file func(), shared bool, err error) {
	r := f.record(s.ID, s, act)
	if f.site.Register.Takes(ctx, r) {
		return func() { f.site.Register.PutInLoop(r) }, true, nil
	}
	own, err := f.own("")
	return func() {
		for id, old := range own {
			if s.Submitted.Sub(old.Submitted) > keptFor {
				f.site.Host.Engine.SetLocal(localPrefix+id, nil)
			}
		}
		f.site.Host.Engine.SetLocal(localPrefix+s.ID, r.Value)
	}, false, err
}
