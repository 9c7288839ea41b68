package order

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
)

// An attempt is one transaction. It raises its counters, and leaves a receipt.
type attempt struct {
	receipt  string
	counters []string
	fate     error
}

// breaches returns how the copies fall short of one database that has each acknowledged commit once.
func breaches(attempts []attempt, copies []map[string]int) (found []string) {
	want := map[string]int{}
	for _, a := range attempts {
		count := copies[0][a.receipt]
		if count > 1 || count == 0 && a.fate == nil || count == 1 && a.fate != nil && !errors.Is(a.fate, change.ErrUnknown) {
			found = append(found, fmt.Sprintf("%s ended in %v, and is there %d times", a.receipt, a.fate, count))
		}
		for _, counter := range a.counters {
			want[counter] += count
		}
	}
	for counter, count := range want {
		if copies[0][counter] != count {
			found = append(found, fmt.Sprintf("%s is %d, and was raised %d times", counter, copies[0][counter], count))
		}
	}
	for i, rows := range copies {
		if !maps.Equal(rows, copies[0]) {
			found = append(found, fmt.Sprintf("copy %d differs", i))
		}
	}
	return found
}

func (s *testSite) attempt(random *rand.Rand, name string) attempt {
	ctx, cancel := context.WithTimeout(s.t.Context(), time.Duration(1+random.IntN(300))*time.Millisecond)
	defer cancel()
	if random.IntN(2) == 0 {
		_, _ = s.Begin(ctx, false)
	}
	a, d, op, size := attempt{receipt: "readings/" + name}, s.draft(), change.Append, 0
	d.fails, d.lands = random.IntN(30) == 0, random.IntN(2) == 0
	defer context.AfterFunc(ctx, func() { s.db.yield(d.pid) })()
	// Rows are locked in order, since the fake finds no deadlocks.
	for _, table := range []string{"a", "b", "c"} {
		if counter := fmt.Sprint(table, "/", random.IntN(4)); random.IntN(3) == 0 {
			d.add(counter)
			a.counters, a.receipt, op = append(a.counters, counter), table+"/"+name, change.Insert
		}
	}
	switch random.IntN(150) {
	case 0:
		size = largeBytes + 1
	case 1:
		op = change.Statement
	}
	if d.put(op, a.receipt, size); random.IntN(20) == 0 {
		// The server ends its backend, as a timeout would.
		time.AfterFunc(time.Duration(random.IntN(3000))*time.Microsecond, d.Rollback)
	}
	a.fate = d.send(ctx, change.Options{Cancel: random.IntN(2) == 0})
	return a
}

// storm runs clients at every site, and calls trouble now and then. The seed fixes their choices, but not their timing.
func storm(sites []*testSite, seed uint64, each int, trouble func(*rand.Rand)) (attempts []attempt) {
	var mu sync.Mutex
	var clients sync.WaitGroup
	for client := range 4 * len(sites) {
		clients.Go(func() {
			random := rand.New(rand.NewPCG(seed, uint64(client)))
			for i := range each {
				a := sites[client%len(sites)].attempt(random, fmt.Sprintf("receipt-%d-%d", client, i))
				mu.Lock()
				if attempts = append(attempts, a); random.IntN(40) == 0 {
					trouble(random)
				}
				mu.Unlock()
				if a.fate != nil && !errors.Is(a.fate, change.ErrConflict) {
					time.Sleep(5 * time.Millisecond)
				}
			}
		})
	}
	clients.Wait()
	return attempts
}

func TestCopiesAgreeThroughCrashesAndCuts(t *testing.T) {
	t.Parallel()
	seeds, each := uint64(2), 50
	if os.Getenv("ALERTNODE_LONG") == "1" {
		seeds, each = 8, 300
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			sites := startSites(t, 3)
			attempts := storm(sites, seed, each, func(random *rand.Rand) {
				switch s := sites[random.IntN(3)]; random.IntN(12) {
				case 0:
					if seed%2 == 1 {
						s.cut()
						time.AfterFunc(time.Duration(random.IntN(900))*time.Millisecond, s.heal)
					}
				case 1:
					s.db.restore(0)
				default:
					s.db.crash(random.IntN(20))
				}
			})
			copies := settle(t, sites)
			require.Empty(t, breaches(attempts, copies))
			fates := map[string]int{}
			for _, a := range attempts {
				fates[fmt.Sprint(a.fate)]++
			}
			t.Log(fates)
			require.Positive(t, fates["<nil>"])
		})
	}
}

func TestSnapshotsHaveTheSameStrongTransactions(t *testing.T) {
	t.Parallel()
	sites, id := startSites(t, 3), uint64(0)
	storm(sites, 1, 40, func(*rand.Rand) {
		id++
		require.NoError(t, sites[id%3].AtOnePosition(t.Context(), id))
	})
	settle(t, sites)
	require.Positive(t, id)
	for _, s := range sites {
		require.Len(t, s.db.snapshots, int(id))
		for _, rows := range s.db.snapshots {
			maps.DeleteFunc(rows, func(row string, _ int) bool { return strings.HasPrefix(row, "readings/") })
		}
		require.Equal(t, sites[0].db.snapshots, s.db.snapshots)
	}
}

func TestTheCheckerFindsACarelessCopy(t *testing.T) {
	t.Parallel()
	sites := startSites(t, 2)
	for _, s := range sites {
		s.db.do(func() { s.db.careless = true })
	}
	attempts := storm(sites, 1, 60, func(*rand.Rand) {})
	require.Contains(t, strings.Join(breaches(attempts, settle(t, sites)), "\n"), "was raised")
	require.Equal(t, []string{"a/1 ended in <nil>, and is there 0 times", "copy 1 differs"}, breaches([]attempt{{receipt: "a/1"}}, []map[string]int{{}, {"a/1": 1}}))
}
