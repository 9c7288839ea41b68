package rota

import (
	"fmt"

	"alertnet/internal/model"
)

const fallback = "every on-call receiver is paged"

// warnings looks at the whole week, so that a hole is known before the night on which it matters.
func (r *Rota) warnings(shown model.Rota, paged []string) []string {
	warnings := []string{}
	var people []string
	for _, p := range shown.Week {
		for _, name := range p.People {
			if !has(people, name) {
				people = append(people, name)
			}
		}
	}
	switch {
	case len(paged) == 0 || len(shown.OnCall.People) > 0:
	case shown.Plan == nil:
		warnings = append(warnings, "there is no rota, so "+fallback+": set one with 'alertnode rota set'")
	default:
		warnings = append(warnings, fmt.Sprintf("nobody is on call until %s, so %s", shown.Week[0].Until.Format(timeLayout), fallback))
	}
	return append(warnings, r.Doubts(people, paged)...)
}

// Doubts says which of some people could not be paged, or may be misspelt.
func (r *Rota) Doubts(people, paged []string) (doubts []string) {
	instead := ""
	if len(paged) > 0 {
		instead = ": at their turn " + fallback
	}
	for _, name := range people {
		_, isStaff := r.Spelling(name)
		switch {
		case r.Removed(name):
			doubts = append(doubts, name+" is on the rota but was removed from the staff"+instead)
		case has(paged, name):
		case len(paged) > 0:
			doubts = append(doubts, name+" is on the rota but has no on-call receiver at this site"+instead)
		case r.On() && !isStaff:
			doubts = append(doubts, name+" is on the rota but not on the staff: check the name")
		}
	}
	return doubts
}
