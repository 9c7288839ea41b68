package host

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// Warnings outlast their causes for a while. There is at most one for each site, and a few others.
type Warnings struct {
	mu    sync.Mutex
	byKey map[string]warning
}

type warning struct {
	text  string
	until time.Time
}

// Raise reports whether the warning is new.
func (w *Warnings) Raise(key, text string, lifetime time.Duration) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byKey == nil {
		w.byKey = map[string]warning{}
	}
	_, known := w.byKey[key]
	w.byKey[key] = warning{text, time.Now().Add(lifetime)}
	return !known
}

func (w *Warnings) current() (texts []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	maps.DeleteFunc(w.byKey, func(_ string, w warning) bool { return time.Now().After(w.until) })
	for _, key := range slices.Sorted(maps.Keys(w.byKey)) {
		texts = append(texts, w.byKey[key].text)
	}
	return texts
}
