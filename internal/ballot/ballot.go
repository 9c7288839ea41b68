// Package ballot decides one value among a fixed set of voters: the next view.
// It is the only place that knows of Raft. Each decision gets a Raft group of
// its own, so there are no configuration changes, snapshots or timers in it.
//
// The caller stores a Step's State before it sends the Step's Messages, and
// calls Campaign again if no decision comes.
package ballot

import (
	"errors"
	"fmt"
	"io"
	"log"
	"math"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"alertnet/internal/codec"
)

// Every group starts from the same empty snapshot, which names its voters.
const firstIndex = 2

// A Ballot is one voter's side of one decision.
type Ballot struct {
	node     *raft.RawNode
	storage  *raft.MemoryStorage
	proposed bool
}

// A Step is what a voter has to store and say.
type Step struct {
	State    []byte
	Messages [][]byte
	// Decision is the first value that was committed, once this voter knows it.
	Decision []byte
}

// New resumes a voter from the State of its last Step, if it took one.
func New(self uint64, voters []uint64, state []byte) (*Ballot, error) {
	b := &Ballot{storage: raft.NewMemoryStorage()}
	err := b.storage.ApplySnapshot(&raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{
		ConfState: &raftpb.ConfState{Voters: voters}, Index: new(uint64(firstIndex - 1)), Term: new(uint64(1)),
	}})
	if err = errors.Join(err, b.restore(state)); err != nil {
		return nil, fmt.Errorf("resume ballot: %w", err)
	}
	b.node, err = raft.NewRawNode(&raft.Config{
		ID: self, Storage: b.storage, ElectionTick: 2, HeartbeatTick: 1,
		MaxSizePerMsg: math.MaxUint32, MaxInflightMsgs: 16, DisableProposalForwarding: true,
		Logger: &raft.DefaultLogger{Logger: log.New(io.Discard, "", 0)},
	})
	return b, err
}

// Campaign asks the others for their votes. Call it on a Ballot fresh from New.
func (b *Ballot) Campaign() error { return b.node.Campaign() }

// Round counts the campaigns that this voter has seen.
func (b *Ballot) Round() uint64 { return b.node.BasicStatus().GetTerm() - 1 }

// Addressed reports whether message goes from one voter to the other.
func Addressed(message []byte, from, to uint64) bool {
	var m raftpb.Message
	return proto.Unmarshal(message, &m) == nil && m.GetFrom() == from && m.GetTo() == to
}

// Standing ranks voters by their States. A voter refuses a candidate of lower
// standing than its own.
func Standing(state []byte) uint64 {
	_, entries, _ := decodeState(state)
	if len(entries) == 0 {
		return 0
	}
	return entries[len(entries)-1].GetTerm()<<32 | uint64(len(entries))
}

// Receive takes in another voter's message.
func (b *Ballot) Receive(message []byte) {
	var m raftpb.Message
	if proto.Unmarshal(message, &m) == nil {
		// Raft refuses only stray messages, and tolerates their loss.
		_ = b.node.Step(&m)
	}
}

// Advance does the work that is due. Once elected it asks propose for a value,
// which may be nil for "none yet". It returns nil if nothing happened.
func (b *Ballot) Advance(propose func() []byte) (*Step, error) {
	var step *Step
	for {
		if !b.proposed && b.node.BasicStatus().RaftState == raft.StateLeader {
			if value := propose(); value != nil {
				b.proposed = b.node.Propose(value) == nil
			}
		}
		if !b.node.HasReady() {
			break
		}
		if step == nil {
			step = &Step{}
		}
		if err := b.take(b.node.Ready(), step); err != nil {
			return nil, fmt.Errorf("advance ballot: %w", err)
		}
	}
	if step != nil {
		step.State = b.state()
	}
	return step, nil
}

func (b *Ballot) take(ready raft.Ready, step *Step) error {
	err := b.storage.Append(ready.Entries)
	if !raft.IsEmptyHardState(ready.HardState) {
		err = errors.Join(err, b.storage.SetHardState(ready.HardState))
	}
	for _, m := range ready.Messages {
		message, failure := proto.Marshal(m)
		err = errors.Join(err, failure)
		step.Messages = append(step.Messages, message)
	}
	for _, entry := range ready.CommittedEntries {
		if step.Decision == nil && len(entry.GetData()) > 0 {
			step.Decision = entry.GetData()
		}
	}
	b.node.Advance(ready)
	return err
}

func (b *Ballot) state() []byte {
	// MemoryStorage fails only for a range that it lacks, which is then empty.
	hard, _, _ := b.storage.InitialState()
	last, _ := b.storage.LastIndex()
	entries, _ := b.storage.Entries(firstIndex, last+1, math.MaxUint64)
	var w codec.Writer
	w.Uint(hard.GetTerm())
	w.Uint(hard.GetVote())
	w.Uint(hard.GetCommit())
	codec.WriteList(&w, entries, func(w *codec.Writer, entry *raftpb.Entry) {
		w.Uint(entry.GetTerm())
		w.Bytes(entry.GetData())
	})
	return w
}

func (b *Ballot) restore(state []byte) error {
	hard, entries, err := decodeState(state)
	if err != nil {
		return err
	}
	return errors.Join(b.storage.Append(entries), b.storage.SetHardState(hard))
}

func decodeState(state []byte) (*raftpb.HardState, []*raftpb.Entry, error) {
	if state == nil {
		return &raftpb.HardState{Term: new(uint64(1)), Commit: new(uint64(firstIndex - 1))}, nil, nil
	}
	r := codec.NewReader(state)
	hard := &raftpb.HardState{Term: new(r.Uint()), Vote: new(r.Uint()), Commit: new(r.Uint())}
	index := uint64(firstIndex - 1)
	entries := codec.ReadList(r, func(r *codec.Reader) *raftpb.Entry {
		index++
		return &raftpb.Entry{Index: new(index), Term: new(r.Uint()), Data: r.Bytes()}
	})
	if r.Err() != nil || hard.GetCommit() < firstIndex-1 || hard.GetCommit() > index {
		return nil, nil, codec.ErrMalformed
	}
	return hard, entries, nil
}
