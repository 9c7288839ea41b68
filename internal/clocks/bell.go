package clocks

import (
	"context"
	"fmt"
	"slices"
	"time"

	"alertnet/internal/host"
	"alertnet/internal/offset"
	"alertnet/internal/register"
)

// toldKind is the register's table of the findings that each site has told, so that a restart repeats none.
const toldKind = "clock-told"

// undecided is the subject of a finding that can blame no site. No site can have it for a name.
const undecided = "the sites"

// A Finding says that clocks are apart.
type Finding struct {
	// Subject is the site whose clock is odd, or "the sites" if that cannot be told.
	Subject string
	Text    string
}

type verdict struct {
	offset.Verdict
	sites int
}

func (v verdict) findings() (findings []Finding) {
	for _, d := range v.Odd {
		findings = append(findings, Finding{d.Site, fmt.Sprintf("the clock of site %s is %s the majority's: set it right, and check its time service", d.Site, gap(d))})
	}
	if d := v.Undecided; d != nil {
		why := "no majority of the clocks is known to agree, so"
		if v.sites == 2 {
			why = "with two sites"
		}
		findings = append(findings, Finding{undecided, fmt.Sprintf("the clock of site %s is %s that of site %s, and %s it cannot be told which is wrong: check both", d.Site, gap(*d), d.Against, why)})
	}
	return findings
}

// clears reports whether a subject's clock is known to be right again, which is more than not being heard.
func (v verdict) clears(subject string) bool {
	return slices.Contains(v.Sound, subject) || subject == undecided && len(v.Sound) > 0 && v.Undecided == nil
}

func gap(d offset.Difference) string {
	size := d.Middle().Abs().Round(time.Second).String()
	if days := d.Middle().Abs() / (24 * time.Hour); days > 1 {
		size = fmt.Sprintf("%d days", days)
	}
	if d.Middle() < 0 {
		return size + " behind"
	}
	return size + " ahead of"
}

// A bell tells of each finding once, and again only after that clock has been right.
type bell struct {
	host    *host.Host
	records *register.Register
	tell    func(Finding)
	// patience lets all clocks be measured first, as after a start or a jump.
	patience time.Duration
	standing map[string]standing
}

type standing struct {
	since time.Time
	// told covers the time while the register refuses the mark.
	told bool
}

func newBell(h *host.Host, records *register.Register, tell func(Finding)) *bell {
	return &bell{host: h, records: records, tell: tell, patience: h.Timing.Silence()}
}

func (b *bell) ring(ctx context.Context, v verdict) {
	prefix := b.host.ID + "/"
	before := b.standing
	b.standing = map[string]standing{}
	for _, f := range v.findings() {
		s, stood := before[f.Subject]
		if !stood {
			s.since = time.Now()
		}
		if _, marked := b.records.Get(toldKind, prefix+f.Subject); !marked && time.Since(s.since) >= b.patience {
			if !s.told {
				b.host.Log.Warn(f.Text)
				b.tell(f)
			}
			s.told = true
			b.mark(ctx, prefix+f.Subject, []byte{1})
		}
		b.standing[f.Subject] = s
	}
	for _, subject := range append(slices.Clone(v.Sound), undecided) {
		if _, marked := b.records.Get(toldKind, prefix+subject); marked && v.clears(subject) {
			b.mark(ctx, prefix+subject, nil)
		}
	}
}

func (b *bell) mark(ctx context.Context, key string, value []byte) {
	// If it fails, the next ring tries again.
	_ = b.records.Put(ctx, register.Record{Act: register.Act{Kind: toldKind}, Key: key, Value: value}, nil)
}
