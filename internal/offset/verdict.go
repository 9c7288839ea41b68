package offset

import "slices"

// staleAfter is how long a clock that is no longer heard still counts.
const staleAfter = 5 * LongestPause

// A Verdict says which clocks are clearly wrong and which clearly right, if the majority is right.
type Verdict struct {
	// Odd are the clocks that are more than Apart from each of a majority that agrees.
	Odd []Difference
	// Sound are the sites whose clocks are within Apart of a majority's.
	Sound []string
	// Undecided is the pair that is furthest apart, if some are clearly apart and none can be called odd.
	Undecided *Difference
}

// A Difference is how far one site's clock is ahead of another's.
type Difference struct {
	Site, Against string
	Range
}

// Judge compares one site's estimates, which include its own, in a network of so many sites.
func Judge(estimates []Estimate, sites int) (v Verdict) {
	estimates = slices.DeleteFunc(slices.Clone(estimates), func(e Estimate) bool { return e.Age > staleAfter })
	agreeing := map[string][]Estimate{}
	for _, a := range estimates {
		for _, b := range estimates {
			d := differ(a, b)
			if a.Site == b.Site || d.most() <= Apart {
				agreeing[a.Site] = append(agreeing[a.Site], b)
			} else if d.Low > Apart && (v.Undecided == nil || d.Low > v.Undecided.Low) {
				v.Undecided = &d
			}
		}
	}
	for _, e := range estimates {
		if 2*len(agreeing[e.Site]) > sites {
			v.Sound = append(v.Sound, e.Site)
			continue
		}
		for _, centre := range estimates {
			against := 0
			for _, member := range agreeing[centre.Site] {
				if differ(e, member).least() > Apart {
					against++
				}
			}
			if d := differ(e, centre); 2*against > sites && d.least() > Apart {
				v.Odd, v.Undecided = append(v.Odd, d), nil
				break
			}
		}
	}
	return v
}

func differ(a, b Estimate) Difference { return Difference{a.Site, b.Site, a.minus(b.Range)} }
