package apply

import (
	"context"
	"slices"
	"strconv"

	"alertnet/internal/database/capture"
)

// A counter is a column that a sequence fills.
type counter struct {
	Sequence, Column string
	// Step is the increment that the user chose.
	Step, Slot int64
}

const countersSQL = `
SELECT json_agg(DISTINCT jsonb_build_object('Sequence', seq::text, 'Column', quote_ident(col), 'Step', seqincrement / 17, 'Slot', slot))
FROM alertnode.numbered JOIN pg_sequence ON seqrelid = seq, alertnode.site
WHERE rel IN (SELECT alertnode.lineage(to_regclass($1))) AND seqincrement % 17 = 0`

// ours reports whether it is this site that the sequence gives a value to.
func (c counter) ours(value int64) bool {
	width := max(c.Step, -c.Step)
	turn := value / width
	if value%width < 0 {
		turn--
	}
	return (turn%capture.MaxSites+2*capture.MaxSites-1)%capture.MaxSites == c.Slot
}

// passSequences keeps this site from drawing a value that a row has already. The
// row may be from a restore, or be its own, which its server lost in a crash.
func (w *writer) passSequences(ctx context.Context, t *table, e effect) error {
	for _, c := range t.counters {
		place := slices.IndexFunc(t.columns, func(have column) bool { return have.Name == c.Column })
		furthest, found := int64(0), false
		for _, rows := range [][][]byte{e.inserted, e.appended} {
			for _, row := range rows {
				value, err := strconv.ParseInt(string(fields(row, place+1)[place]), 10, 64)
				if err == nil && c.ours(value) && (!found || (value > furthest) == (c.Step > 0)) {
					furthest, found = value, true
				}
			}
		}
		if !found {
			continue
		}
		err := w.pipe.sendPrepared(ctx, `SELECT alertnode.pass($1::oid, $2)`, anyRows, []byte(c.Sequence), strconv.AppendInt(nil, furthest, 10))
		if err != nil {
			return err
		}
	}
	return nil
}
