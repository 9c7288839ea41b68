package offset

import "time"

// notice is how long after a jump a site may take to see it.
const notice = time.Second

// An era is all that the pages say of one Era.
type era struct {
	previous, next *era
	// span holds the readings that the clock is known to have shown.
	span                  Range
	afterJump, beforeJump bool
	// step is how far the clock moved into the next era, if another site measured it in both.
	step *Range
	// bands is by peer, in the order of time.
	bands map[string][]Band
}

// mayHold reports whether the site can have read its clock so in this era. If it had run on for long, it would have renewed its page.
func (e *era) mayHold(r Reading) bool {
	if e.beforeJump {
		return e.span.meets(Range{r, r + grain})
	}
	return e.span.Low <= r+grain && r <= e.span.High+2*Renewal
}

// last returns the last reading that the clock is known to have reached, even while its site was down.
func (e *era) last() Reading {
	if e.step == nil {
		return e.span.High
	}
	return max(e.span.High, e.next.span.Low-e.step.High)
}

// forwards takes what the clock would have shown had this era never ended, and returns what it did show.
// If trusting, a clock that nobody measured on both sides of a restart is taken not to have been set, as
// after all sites were down together.
func (e *era) forwards(shown Range, trusting bool) (_ Range, known bool) {
	switch {
	case e.beforeJump && shown.High < e.span.High-notice, !e.beforeJump && (e.next == nil || shown.High <= e.span.High):
		return shown, true
	case e.step == nil:
		return shown, trusting && !e.beforeJump && shown.High < e.next.span.Low
	}
	moved := shown.plus(*e.step)
	later, known := e.next.forwards(moved, trusting)
	if moved.Low > e.next.span.Low+notice {
		return later, known
	}
	return later.hull(shown), known
}

// backwards does the same for a time that may lie before this era began.
func (e *era) backwards(shown Range, trusting bool) (_ Range, known bool) {
	switch before := e.previous; {
	case e.afterJump && shown.Low > e.span.Low+notice, !e.afterJump && (before == nil || shown.Low >= e.span.Low):
		return shown, true
	case before == nil || before.step == nil:
		return shown, trusting && !e.afterJump && shown.Low > before.span.High
	}
	moved := shown.minus(*e.previous.step)
	earlier, known := e.previous.backwards(moved, trusting)
	if moved.High < e.previous.span.High-notice {
		return earlier, known
	}
	return earlier.hull(shown), known
}
