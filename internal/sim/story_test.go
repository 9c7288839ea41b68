package sim

import (
	"cmp"
	"flag"
	"io"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

const (
	// usualSeeds is enough to meet every kind of fault.
	usualSeeds    = 500
	progressEvery = 1000
)

var (
	firstSeed    = flag.Uint64("seed", 1, "the first seed to run")
	seedCount    = flag.Uint64("seeds", 0, "how many seeds to run, if not the usual number")
	narrated     = flag.Bool("narrate", false, "print what every site does")
	failureLimit = flag.Int("failures", 10, "how many failed seeds end the run")
)

func TestSeeds(t *testing.T) {
	var trace io.Writer
	if *narrated {
		trace = os.Stdout
	}
	met, failures := map[string]int{}, 0
	count := cmp.Or(*seedCount, quickly[uint64](usualSeeds, 25))
	for done := range count {
		if done > 0 && done%progressEvery == 0 {
			t.Logf("%d seeds so far, %d failures", done, failures)
		}
		seed := *firstSeed + done
		report, err := Run(seed, trace)
		if err != nil {
			t.Errorf("seed %d: %v\nreplay: go test ./internal/sim -run TestSeeds -seed %[1]d -seeds 1 -narrate", seed, err)
			if failures++; failures == *failureLimit {
				return
			}
		}
		for name, times := range report.Met {
			met[name] += times
		}
	}
	t.Logf("%d seeds, %d failures, met %v", count, failures, met)
	if count < usualSeeds {
		return
	}
	for _, f := range faults {
		assert.Positive(t, met[f.name], f.name)
	}
	for _, name := range strings.Fields("granted refused released void field view retire prune base refound level checkpoint chart") {
		assert.Positive(t, met[name], name)
	}
}

func TestStoriesThatOnceFailed(t *testing.T) {
	for seed, story := range map[uint64]string{
		1677:  "one of two sites stops while it alone knows of its own removal",
		820:   "a site vouches for a restarted one, and then loses events that its row showed",
		15855: "a founder is cloned during the founding, and both copies go on",
	} {
		_, err := Run(seed, nil)
		assert.NoError(t, err, "seed %d: %s", seed, story)
	}
}

func TestTheSameSeedGivesTheSameTraceWithCheckpointsOrWithout(t *testing.T) {
	fingerprints := map[uint64]bool{}
	count := quickly[uint64](40, 4)
	for seed := range count {
		var first, second strings.Builder
		a, _ := Run(seed, &first)
		b, _ := run(seed, &second, false)
		maps.DeleteFunc(a.Met, func(name string, _ int) bool { return strings.HasPrefix(name, "checkpoint") })
		assert.Equal(t, a, b)
		assert.True(t, first.String() == second.String(), "seed %d", seed)
		fingerprints[a.Fingerprint] = true
	}
	assert.Len(t, fingerprints, int(count))
}
