package notify

import "strings"

// isFor reports whether a change is a hand-over to the person whose receiver this is.
func (r *route) isFor(c ownerChange) bool {
	return c.kind == Handed && r.person != "" && strings.EqualFold(r.person, c.now.By)
}

// tellPerson tells of a hand-over whatever the receiver's filters are, since its person now answers for the incident.
func (h *hearing) tellPerson(owners []ownerChange) {
	for _, c := range owners {
		if !h.route.isFor(c) {
			continue
		}
		if h.track, h.thread = h.ledger.thread(h.in.ID, h.receiver); h.thread != nil {
			h.noteOwner(c)
		}
	}
}
