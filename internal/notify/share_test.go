package notify

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

func TestAnotherSiteStepsInForOneThatDied(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		s[0].stop()
		n.set(flood)
		n.expect(3*time.Second, "b incident.opened Severe")
		s[0].start()
		n.expect(time.Minute)
		n.set(state("ended"))
		n.expect(time.Minute, "a incident.ended Severe")
	})
}

func TestAnotherSiteStepsInForOneThatStaysSilent(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		n.set(flood, s[1], s[2])
		n.expect(stepIn - time.Second)
		n.expect(2*time.Second, "b incident.opened Severe")
		n.set(flood, s[0])
		n.expect(time.Minute)
	})
}

func TestAnotherSiteStepsInForOneThatCannotDeliver(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		s[0].fail(errDown)
		n.set(flood)
		n.expect(time.Second, "b incident.opened Severe")
		s[0].fail(nil)
		n.expect(time.Minute)
		assert.Equal(t, n.attempts[0].ID, n.attempts[1].ID)

		var report []string
		for _, p := range s[2].log {
			record, err := DecodeRecord(p.data)
			require.NoError(t, err)
			if record.Outcome != "" {
				report = append(report, fmt.Sprintln(p.site, record.Incident, record.Kind, record.Receiver, record.Outcome))
			}
		}
		assert.Equal(t, []string{"a flood opened duty failed\n", "b flood opened duty delivered\n"}, report)
	})
}

func TestAReceiverThatComesBackIsToldOnce(t *testing.T) {
	simulate(t, duty, three, func(n *network, sites []*testSite) {
		for _, s := range sites {
			s.fail(errDown)
		}
		n.set(flood)
		n.expect(10 * time.Second)
		for _, s := range sites {
			s.fail(nil)
		}
		time.Sleep(2 * time.Minute)
		n.locked(func() { assert.Len(t, n.told, 1) })
	})
}

func TestEachSideOfAPartitionNotifies(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		n.locked(func() { s[0].side = 1 })
		n.set(flood, s[0])
		n.expect(3*time.Second, "a incident.opened Severe")
		n.set(flood, s[1], s[2])
		n.expect(3*time.Second, "b incident.opened Severe")
		fire := model.Incident{ID: "fire", Severity: "Minor"}
		n.set(fire, s[1], s[2])
		n.expect(time.Minute, "b incident.opened Minor")

		// On healing, an alert arrives a little before the record of its notification.
		n.locked(func() { s[0].side = 0 })
		n.set(fire, s[0])
		n.expect(time.Second)
		n.locked(n.spread)
		n.expect(time.Minute)
	})
}

func TestAnIdleSiteIsToldOnceForEachVote(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		s[0].stop()
		for _, vote := range []struct {
			view uint64
			want []string
		}{{4, []string{"b site.idle a"}}, {4, nil}, {6, []string{"b site.idle a"}}} {
			s[1].notifier.Idle("a", vote.view)
			s[2].notifier.Idle("a", vote.view)
			n.expect(time.Minute, vote.want...)
		}
	})
}

func TestReloadHandsAReceiverToAnotherSite(t *testing.T) {
	simulate(t, duty, three, func(n *network, s []*testSite) {
		s[0].reload()
		n.expect(time.Second)
		n.set(flood)
		n.expect(time.Second, "b incident.opened Severe")
		s[0].reload(duty)
		n.expect(time.Minute)

		require.ErrorContains(t, s[0].notifier.Apply([]Receiver{duty, duty}, nil), "used twice")
		n.set(at("Extreme"))
		n.expect(time.Second, "a incident.worse Extreme")
	})
}

// Whatever fails along the way, the receiver's last word on each incident is true once all is mended.
func TestNoHistoryEndsInSilence(t *testing.T) {
	for seed := range testenv.Seeds(25) {
		random := rand.New(rand.NewPCG(seed, 0))
		simulate(t, duty, three, func(n *network, sites []*testSite) {
			var delivered []message
			broken := map[*testSite]bool{}
			for _, s := range sites {
				n.locked(func() {
					s.refuse = func(m message) error {
						if broken[s] {
							return errDown
						}
						delivered = append(delivered, m)
						return nil
					}
				})
			}
			truth := map[string]model.Incident{}
			for step := range 30 {
				switch s := sites[random.IntN(3)]; random.IntN(6) {
				case 0:
					n.locked(func() { broken[s] = !broken[s] })
				case 1:
					n.locked(func() { s.side = 1 - s.side; n.spread() })
				case 2:
					s.stop()
					time.Sleep(time.Duration(random.IntN(3000)) * time.Millisecond)
					s.start()
				default:
					in := model.Incident{ID: fmt.Sprint(random.IntN(3)), Lead: fmt.Sprint(step), Count: step + 1, Severity: []string{"Minor", "Severe"}[random.IntN(2)]}
					in.State = []string{model.Active, model.Active, "ended"}[random.IntN(3)]
					truth[in.ID] = in
					n.set(in)
				}
				time.Sleep(time.Duration(random.IntN(4000)) * time.Millisecond)
			}
			n.locked(func() {
				clear(broken)
				for _, s := range sites {
					s.side = 0
				}
				n.spread()
			})
			time.Sleep(3 * time.Minute)

			n.mu.Lock()
			defer n.mu.Unlock()
			for id, in := range truth {
				about := slices.DeleteFunc(slices.Clone(delivered), func(m message) bool { return m.Data.Incident.ID != id })
				// A duplicate may arrive late, so the receiver goes by each message's own time.
				slices.SortStableFunc(about, func(a, b message) int { return a.Timestamp.Compare(b.Timestamp) })
				believedLive := len(about) > 0 && about[len(about)-1].Type != "incident.ended"
				assert.Equal(t, in.State == model.Active, believedLive, "seed %d, incident %s", seed, id)
			}
		})
	}
}
