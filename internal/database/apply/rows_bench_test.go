package apply

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
)

func BenchmarkRows(b *testing.B) {
	const schema = `CREATE TABLE t (id int PRIMARY KEY, v int); INSERT INTO t SELECT i, 0 FROM generate_series(0, 999) i;
		CREATE TABLE checked (id int PRIMARY KEY, v int CHECK (v::text <> '')); INSERT INTO checked TABLE t; CREATE TABLE load (id int PRIMARY KEY, v text)`
	s := newRowServer(b)
	for _, table := range []string{"t", "checked"} {
		b.Run("apply updates of "+table+" in tens", func(b *testing.B) {
			c := s.copy(b, schema)
			var batch []*change.Transaction
			for i := 0; b.Loop(); i++ {
				batch = append(batch, &change.Transaction{Changes: []change.Change{{Op: change.Update, Table: "public." + table,
					Old: fmt.Appendf(nil, "(%d,%d)", i%1000, i/1000), New: fmt.Appendf(nil, "(%d,%d)", i%1000, i/1000+1)}}})
				if len(batch) == 10 {
					require.NotContains(b, c.apply(batch...), false)
					batch = nil
				}
			}
		})
	}
	b.Run("record an update", func(b *testing.B) {
		c := s.copy(b, schema)
		for i := 0; b.Loop(); i++ {
			c.record(fmt.Sprint("UPDATE t SET v = v + 1 WHERE id = ", i%1000), "COMMIT")
		}
	})
	b.Run("record and apply 256 MiB", func(b *testing.B) {
		c := s.copy(b, schema)
		for b.Loop() {
			tx := c.record("INSERT INTO load SELECT i, repeat(md5(i::text), 32) FROM generate_series(1, 262144) i", "ROLLBACK")
			require.Equal(b, []bool{true}, c.apply(tx))
			b.StopTimer()
			c.record("TRUNCATE load", "COMMIT")
			b.StartTimer()
		}
	})
}
