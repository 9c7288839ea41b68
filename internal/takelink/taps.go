package takelink

import (
	"sync"
	"time"
)

// maxTaps bounds one person's tries in a minute, since each writes to every site's log.
const maxTaps = 60

// taps counts only genuine links. So it grows with the staff, and a stranger can lock nobody out.
type taps struct {
	mu       sync.Mutex
	began    time.Time
	byPerson map[string]int
}

func (t *taps) allow(person string, now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now.Sub(t.began).Abs() >= time.Minute {
		t.began, t.byPerson = now, map[string]int{}
	}
	t.byPerson[person]++
	return t.byPerson[person] <= maxTaps
}
