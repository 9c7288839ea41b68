package order

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"
)

const (
	// firstLook is how long the server may work before we ask whether it waits. Later looks come less often, down to lastLook.
	firstLook = 2 * time.Millisecond
	lastLook  = 25 * time.Millisecond
	// A connection that bypasses alertnode is named when it has been in the way for nameAfter, and ended at endAfter.
	nameAfter = time.Second
	endAfter  = 10 * time.Second
	// maxChain bounds the waiters that one look follows.
	maxChain = 256
)

// locks clears the way for ordered transactions, which never wait for unordered ones.
type locks struct {
	server server
	log    logrus.FieldLogger
	// yield reports false for a backend that is no client of ours.
	yield func(pid uint32) bool
	named atomic.Pointer[string]
	// misses counts the jobs in a row that were only slow. Looking at those would slow a busy server further.
	misses atomic.Int64
}

func (l *locks) blocker() string {
	if name := l.named.Load(); name != nil {
		return *name
	}
	return ""
}

// watch frees what a backend of ours waits for, until the returned function is called. A quick job costs only a timer.
func (l *locks) watch(ctx context.Context, pid uint32, fail func(error)) (stop func()) {
	done := make(chan struct{})
	delay := min(firstLook+time.Duration(l.misses.Load())*firstLook/8, lastLook)
	timer := time.AfterFunc(delay, func() {
		s := standoff{locks: l}
		defer s.end()
		l.misses.Add(1)
		for pause := delay; !closed(done); pause = min(pause*3/2, lastLook) {
			blockers, err := l.server.Blockers(ctx, pid)
			if err == nil && !closed(done) {
				err = s.clear(ctx, blockers)
			}
			if err != nil {
				fail(err)
				return
			}
			if len(blockers) > 0 && len(s.strangers) == 0 {
				// The next in the queue has the lock now.
				pause = firstLook / 2
				l.misses.Store(0)
			}
			select {
			case <-done:
			case <-time.After(pause):
			}
		}
	})
	return sync.OnceFunc(func() {
		timer.Stop()
		close(done)
	})
}

// outlast returns once the transactions that are writing now have ended: that of one backend, or for zero all.
func (l *locks) outlast(ctx context.Context, pid uint32) error {
	s := standoff{locks: l}
	defer s.end()
	writers, err := l.server.Writers(ctx)
	for pause := firstLook; err == nil; pause = min(2*pause, lastLook) {
		var now map[uint32]string
		if now, err = l.server.Writers(ctx); err != nil {
			break
		}
		var left []uint32
		for writer, xid := range writers {
			if now[writer] == xid && (pid == 0 || pid == writer) {
				left = append(left, writer)
			}
		}
		if len(left) == 0 {
			break
		}
		err = s.clear(ctx, left)
		time.Sleep(pause)
	}
	return err
}

// A standoff is one wait for other backends.
type standoff struct {
	*locks
	// strangers says since when each has been in the way, and asked who has been told to yield.
	strangers map[uint32]time.Time
	asked     []uint32
	name      *string
}

func (s *standoff) end() {
	if s.name != nil {
		s.named.CompareAndSwap(s.name, nil)
	}
}

// clear makes our clients yield. One that is still in the way after that, and any stranger, may itself be waiting for a client of ours.
func (s *standoff) clear(ctx context.Context, blockers []uint32) error {
	strangers, chain := map[uint32]time.Time{}, slices.Clone(blockers)
	for i := 0; i < min(len(chain), maxChain); i++ {
		pid := chain[i]
		if pid == s.server.PID(false) || pid == s.server.PID(true) {
			continue
		}
		if ours := s.yield(pid); !ours {
			if strangers[pid] = s.strangers[pid]; strangers[pid].IsZero() {
				strangers[pid] = time.Now()
			}
			if err := s.confront(ctx, pid, time.Since(strangers[pid])); err != nil {
				return err
			}
		} else if !slices.Contains(s.asked, pid) {
			continue
		}
		further, err := s.server.Blockers(ctx, pid)
		if err != nil {
			return err
		}
		chain = append(chain, slices.DeleteFunc(further, func(pid uint32) bool { return slices.Contains(chain, pid) })...)
	}
	if s.strangers, s.asked = strangers, chain; len(strangers) == 0 {
		s.end()
		s.name = nil
	}
	return nil
}

func (s *standoff) confront(ctx context.Context, pid uint32, waited time.Duration) error {
	if waited < nameAfter || waited < endAfter && s.name != nil {
		return nil
	}
	name, err := s.server.Describe(ctx, pid)
	if err != nil || name == "" {
		return err
	}
	if waited < endAfter {
		s.name = &name
		s.named.Store(s.name)
		s.log.Warnf("the database's copy is waiting for %s, which bypasses alertnode and is ended after %s", name, endAfter)
		return nil
	}
	s.log.Warnf("ending %s, which has held up the database's copy for %s", name, endAfter)
	return s.server.End(ctx, pid)
}
