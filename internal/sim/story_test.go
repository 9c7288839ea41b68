package sim

import (
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed to run")
	seedCount = flag.Uint64("seeds", 400, "how many seeds to run")
	narrated  = flag.Bool("narrate", false, "print what every site does")
)

func play(t *testing.T, seed uint64) Report {
	var trace io.Writer
	if *narrated {
		trace = os.Stdout
	}
	report, err := Run(seed, trace)
	if err != nil {
		first, rest, _ := strings.Cut(err.Error(), "\n")
		t.Errorf("seed %d: %s\n%s\nreplay: go test ./internal/sim -run TestSeeds -seed %[1]d -seeds 1 -narrate", seed, first, rest)
	}
	return report
}

func TestSeeds(t *testing.T) {
	met := map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+*seedCount; seed++ {
		for name, count := range play(t, seed).Met {
			met[name] += count
		}
	}
	t.Log(fmt.Sprint(met))
}
