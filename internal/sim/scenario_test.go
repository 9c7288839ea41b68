package sim

import (
	"testing"

	"alertnet/failuredetect"
	"alertnet/strongops"
)

func TestFaultFree(t *testing.T) {
	for n := 1; n <= 9; n++ {
		for _, wired := range []func(a, b int) bool{mesh, chain} {
			c := mildClimate(failuredetect.LAN())
			c.wired = wired
			w := newWorld(1, c)
			err := attempt(func() {
				w.found(n)
				w.expectProgress(w.machines)
				t.Log(n, w.now, w.judge.latest.Number)
				for _, m := range w.machines {
					m.write(100)
					m.ask(strongops.Select, "a")
				}
				w.run(w.tick)
				w.expectAgreement()
				t.Log(n, w.now, w.judge.latest.Number)
			})
			if err != nil {
				t.Fatal(err)
			}
		}
	}
}
