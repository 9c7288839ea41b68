package alertnode

import "time"

// SetClock gives a site another wall clock.
func SetClock(cfg *Config, now func() time.Time) { cfg.now = now }
