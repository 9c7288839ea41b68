package sim

import (
	"flag"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

var (
	firstSeed    = flag.Uint64("seed", 1, "the first seed to run")
	seedCount    = flag.Uint64("seeds", 500, "how many seeds to run")
	narrated     = flag.Bool("narrate", false, "print what every site does")
	failureLimit = flag.Int("failures", 10, "how many failed seeds end the run")
)

func TestSeeds(t *testing.T) {
	var trace io.Writer
	if *narrated {
		trace = os.Stdout
	}
	met, failures := map[string]int{}, 0
	for seed := *firstSeed; seed < *firstSeed+*seedCount; seed++ {
		report, err := Run(seed, trace)
		if err != nil {
			t.Errorf("seed %d: %v\nreplay: go test ./internal/sim -run TestSeeds -seed %[1]d -seeds 1 -narrate", seed, err)
			if failures++; failures == *failureLimit {
				return
			}
		}
		for name, count := range report.Met {
			met[name] += count
		}
	}
	t.Logf("%d seeds, %d failures, met %v", *seedCount, failures, met)
	if *seedCount < 500 {
		return
	}
	for _, f := range faults {
		assert.Positive(t, met[f.name], f.name)
	}
	for _, name := range strings.Fields("granted refused released void field view retire prune snapshot refound") {
		assert.Positive(t, met[name], name)
	}
}

func TestTheSameSeedGivesTheSameTrace(t *testing.T) {
	fingerprints := map[uint64]bool{}
	for seed := range uint64(40) {
		var first, second strings.Builder
		a, _ := Run(seed, &first)
		b, _ := Run(seed, &second)
		assert.Equal(t, a, b)
		assert.True(t, first.String() == second.String(), "seed %d", seed)
		fingerprints[a.Fingerprint] = true
	}
	assert.Len(t, fingerprints, 40)
}
