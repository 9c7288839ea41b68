package database

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/change"
	"alertnet/internal/database/compare"
	"alertnet/internal/database/order"
	"alertnet/internal/database/server"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

const (
	verifyTopic = "database/verify"
	// maxVerifications bounds those that one copy takes part in at once.
	maxVerifications = 4
	// unasked is how long a snapshot waits for its question. A copy that is catching up meets old ones, which nobody wants.
	unasked = 5 * time.Second
)

var errSchemaMoved = errors.New("the schema changed meanwhile: verify again")

// A question asks for the digest of the snapshot that every copy takes under an ID.
type question struct {
	Database string
	ID       uint64
	Patience time.Duration
}

// A verifier brings questions and snapshots together, whichever comes first.
type verifier struct {
	log *order.Log
	url func(database string) (string, error)

	mu     sync.Mutex
	wanted map[uint64]*request
}

type request struct {
	ctx    context.Context
	url    string
	digest compare.Digest
	done   chan error
}

func newVerifier(log *order.Log, url func(string) (string, error)) *verifier {
	return &verifier{log: log, url: url, wanted: map[uint64]*request{}}
}

// answer is an exchange.Handler.
func (v *verifier) answer(ctx context.Context, _ string, data []byte) (_ []byte, err error) {
	var q question
	if err := json.Unmarshal(data, &q); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, q.Patience)
	defer cancel()
	r := &request{ctx: ctx, done: make(chan error, 1)}
	v.mu.Lock()
	busy := len(v.wanted) >= maxVerifications
	if r.url, err = v.url(q.Database); !busy {
		v.wanted[q.ID] = r
	}
	v.mu.Unlock()
	defer v.forget(q.ID)
	if busy {
		return nil, errors.New("it is busy with other verifications")
	}
	for ; err == nil; _, err = v.url(q.Database) {
		select {
		case err := <-r.done:
			if err != nil {
				return nil, explain(err)
			}
			return json.Marshal(r.digest)
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pulse):
		}
	}
	return nil, err
}

func (v *verifier) forget(id uint64) {
	v.mu.Lock()
	defer v.mu.Unlock()
	delete(v.wanted, id)
}

func (v *verifier) find(id uint64) *request {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.wanted[id]
}

// snapshot is order.Copy's Snapshot.
func (v *verifier) snapshot(ctx context.Context, id uint64, tx pgx.Tx, at change.Position) {
	r := v.find(id)
	for began := time.Now(); r == nil; r = v.find(id) {
		if time.Since(began) > unasked || !sleep(ctx, 10*time.Millisecond) {
			return
		}
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	defer context.AfterFunc(r.ctx, func() { stop(nil) })()
	defer server.GiveWay(ctx, r.url, tx.Conn(), func() { stop(errSchemaMoved) })()
	tables, err := server.Adopt(ctx, tx.Conn())
	if err == nil {
		r.digest, err = compare.Sum(ctx, tx.Conn(), tables)
	}
	// A snapshot does not hide a later TRUNCATE, nor what the catalog's functions read.
	if v.log.Schema() != at.Schema || errors.Is(context.Cause(ctx), errSchemaMoved) {
		err = errSchemaMoved
	}
	r.digest.Weak = fmt.Sprintf("%x", at.Encode())
	select {
	case r.done <- err:
	default: // The copy was restarted, and has taken this snapshot twice.
	}
}

// Verify compares the copies at one position, while writes go on.
func (s *Service) Verify(ctx context.Context, asked model.DatabaseRequest, patience time.Duration) (v model.Comparison, err error) {
	if !s.founded() {
		return v, conflict("the network has no database yet: run `alertnode database init` at the site that has the data")
	}
	h := s.parts.Host
	status, err := h.Status(ctx)
	if err != nil {
		return v, err
	}
	sites := []string{h.ID}
	for _, other := range Others(s.parts.Register, status) {
		if other.Cause != detachedCause {
			sites = append(sites, other.Site)
		}
	}
	// A site may not have told of its copy yet.
	for _, peer := range h.Neighbours().List() {
		if _, told := s.parts.Register.Get(model.KindDatabase, peer); !told && !slices.Contains(sites, peer) {
			sites = append(sites, peer)
		}
	}
	slices.Sort(sites)
	ctx, cancel := context.WithTimeout(ctx, patience)
	var asking sync.WaitGroup
	defer asking.Wait()
	defer cancel()
	q := question{Database: idOf(s.log.Seat()), ID: rand.Uint64(), Patience: patience}
	digests, errs := make([]compare.Digest, len(sites)), make([]error, len(sites))
	for i, site := range sites {
		asking.Go(func() { digests[i], errs[i] = s.digestOf(ctx, site, q) })
	}
	if err := s.log.AtOnePosition(ctx, q.ID); err != nil {
		return v, refusal.New(refusal.ErrUnavailable, "verify needs a majority of the sites: %v", err)
	}
	asking.Wait()
	answered, silent := map[string]compare.Digest{}, []model.SilentCopy{}
	for i, site := range sites {
		switch err := errs[i]; {
		case err == nil:
			answered[site] = digests[i]
		case strings.Contains(err.Error(), "nothing answers"): // It keeps no copy.
		case strings.HasSuffix(err.Error(), context.DeadlineExceeded.Error()):
			silent = append(silent, model.SilentCopy{Site: site, Cause: "it did not answer within " + patience.String()})
		default:
			silent = append(silent, model.SilentCopy{Site: site, Cause: strings.TrimPrefix(err.Error(), "site "+site+": ")})
		}
	}
	v = compare.Copies(answered)
	v.Silent, v.Equal = silent, v.Equal && len(silent) == 0
	s.journalVerification(asked.By, v)
	return v, nil
}

func (s *Service) digestOf(ctx context.Context, site string, q question) (d compare.Digest, err error) {
	data, _ := json.Marshal(q) // It has only strings and numbers.
	if site == s.parts.Host.ID {
		data, err = s.verifier.answer(ctx, site, data)
	} else {
		data, err = s.parts.Host.Neighbours().Ask(ctx, site, verifyTopic, data)
	}
	if err == nil {
		err = json.Unmarshal(data, &d)
	}
	return d, err
}

func (s *Service) journalVerification(by string, v model.Comparison) {
	switch {
	case len(v.Differences) > 0:
		s.journal(by, "different", "verified the database: the copies differ, first in "+v.Differences[0].Object)
	case !v.Equal:
		s.journal(by, "incomplete", "verified the database, without site "+v.Silent[0].Site)
	default:
		s.journal(by, "equal", "verified the database: the copies at "+strings.Join(v.Sites, ", ")+" are equal")
	}
}
