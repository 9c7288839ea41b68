package paged

// A cache decides which pages stay in memory. A hand goes round them: it cools each that
// is warm, and evicts each that is still cold. Any use warms a page again.
type cache struct {
	queue []frame
	// cached counts the bytes of the pages that could be evicted, and extra what they may have beyond the budget.
	cached, extra int
	// evicted counts bytes, as a clock for how long ago a page went.
	evicted int
}

// A frame is a page in memory.
type frame struct {
	list interface {
		// cool returns the bytes that it has set free.
		cool(page uint32) int
	}
	page uint32
}

// turn moves the hand by one page.
func (c *cache) turn() {
	f := c.queue[0]
	freed := f.list.cool(f.page)
	if c.queue, c.cached, c.evicted = c.queue[1:], c.cached-freed, c.evicted+freed; freed == 0 {
		c.queue = append(c.queue, f)
	}
}

// trim needs the mutex or the writer's lock.
func (s *Store) trim() {
	for s.cached > s.budget.Cached+s.extra {
		s.turn()
	}
}

// age evicts what has not been used since the last Save, down to a quarter of the budget, so that memory follows what is live.
func (s *Store) age() {
	s.extra -= s.extra / 16
	for left := len(s.queue); left > 0 && s.cached > s.budget.Cached/4+s.extra; left-- {
		s.turn()
	}
}

// missed stretches the budget if the writer needs again a page that has only just been evicted.
// A pass over all history comes back too late for that.
func (s *Store) missed(evictedAt, size int) {
	if s.held && s.evicted-evictedAt < s.budget.Cached && s.budget.Cached+s.extra < s.budget.Stretched {
		s.extra += size
	}
}

// Expect makes room for a walk that jumps about among this many bytes.
func (s *Store) Expect(bytes int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.extra = max(s.extra, min(bytes, s.budget.Stretched-s.budget.Cached))
}

// Resident returns the bytes of the pages in memory, and of what is unsaved.
func (s *Store) Resident() int {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.cached + s.unsaved
}
