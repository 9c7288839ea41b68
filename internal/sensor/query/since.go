package query

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"modernc.org/sqlite"
)

// A sinceWriter writes Request.Since in one dialect.
type sinceWriter struct {
	time, unix string
	// compare, if set, writes "column >= :since" or "column > :since". SQLite and
	// MySQL would compare a time with text or a number without complaint, and wrongly.
	compare func(column, operator string) string
}

// comparison matches a column that is compared with :since, in the shape of a statement.
var comparison = regexp.MustCompile(`[K(,](?:(?:(C)|D\((C)\))([G>])(?:S|D\(S\))|(?:S|D\(S\))([L<])(?:(C)|D\((C)\)))`)

var shapes = map[string]byte{
	sinceTime: 'S', "datetime": 'D', ">=": 'G', "<=": 'L', ">": '>', "<": '<', "(": '(', ")": ')', ",": ',',
	"where": 'K', "and": 'K', "or": 'K', "on": 'K', "not": 'K', "having": 'K', "when": 'K',
}

var identifier = regexp.MustCompile("^([\\pL_]|[\"`\\[].)")

// A term is a token that is not blank, or a name with its table.
type term struct{ from, to int }

// shape returns one letter for each term: C for a column, those in shapes, and ? for anything else.
func shape(tokens []string) (letters []byte, terms []term) {
	for i := 0; i < len(tokens); i++ {
		if isBlank(tokens[i]) {
			continue
		}
		from := i
		letter, known := shapes[strings.ToLower(tokens[i])]
		if !known {
			letter = '?'
		}
		if !known && identifier.MatchString(tokens[i]) || letter == 'D' && !strings.HasPrefix(strings.TrimSpace(strings.Join(tokens[i+1:], "")), "(") {
			for letter = 'C'; i+2 < len(tokens) && tokens[i+1] == "."; {
				i += 2
			}
		}
		letters, terms = append(letters, letter), append(terms, term{from, i + 1})
	}
	return letters, terms
}

// rewriteComparisons replaces each comparison that is no part of a larger sum.
func (w sinceWriter) rewriteComparisons(tokens []string) {
	letters, terms := shape(tokens)
	for _, m := range comparison.FindAllSubmatchIndex(letters, -1) {
		if m[1] < len(letters) && !strings.Contains("KC),", string(letters[m[1]])) {
			continue
		}
		column, operator := terms[max(m[2], m[4], m[10], m[12])], ">"
		if letter := letters[max(m[6], m[8])]; letter == 'G' || letter == 'L' {
			operator = ">="
		}
		written := w.compare(strings.Join(tokens[column.from:column.to], ""), operator)
		whole := tokens[terms[m[0]+1].from:terms[m[1]-1].to]
		clear(whole)
		whole[0] = written
	}
}

// clocks are Request.Since as a logger may have written it.
type clocks struct{ local, utc, earlier, unix string }

func clocksOf(r Request) clocks {
	local, utc := r.Since.In(r.Zone).Format(zonelessLiteral), r.Since.UTC().Format(zonelessLiteral)
	return clocks{local, utc, min(local, utc), strconv.FormatInt(r.Since.Unix(), 10)}
}

func postgresSince(r Request) sinceWriter {
	// Without the cast, :since_unix*1000 is worked out in 32 bits.
	c := clocksOf(r)
	return sinceWriter{time: r.Since.UTC().Format("'" + time.DateTime + "Z'::timestamptz"), unix: "(" + c.unix + "::bigint)"}
}

func mysqlSince(r Request) sinceWriter {
	c := clocksOf(r)
	return sinceWriter{time: c.local, unix: c.unix, compare: func(column, operator string) string {
		// The first condition lets an index on a date and time be used.
		return strings.NewReplacer("{c}", column, "{>}", operator).Replace("({c} >= " + c.earlier + " AND CASE" +
			" WHEN {c} REGEXP '^[0-9]{10}([.]|$)' THEN {c} {>} " + c.unix +
			" WHEN {c} REGEXP '^[0-9]{13}$' THEN {c} {>} " + c.unix + "000" +
			" WHEN {c} REGEXP '(Z|UTC|[+]00(:?00)?)$' THEN REPLACE(LEFT({c}, 19), 'T', ' ') {>} " + c.utc +
			" ELSE {c} {>} " + c.local + " END)")
	}}
}

// sqliteSince compares in ranges, one for each form that Time reads, so that an index can be used.
// SQLite may pass over an index when given several, so a column of text gets only its own.
func sqliteSince(r Request, onlyText func(column string) bool) sinceWriter {
	c := clocksOf(r)
	// Text with an offset west of UTC can be up to twelve hours behind.
	westmost := r.Since.UTC().Add(-12 * time.Hour).Format(zonelessLiteral)
	zones.Store(r.Zone.String(), r.Zone)
	zone := "'" + strings.ReplaceAll(r.Zone.String(), "'", "''") + "'"
	return sinceWriter{time: c.local, unix: c.unix, compare: func(column, operator string) string {
		// The function is slow, so it is spared what is plainly too old. A time that it cannot read is let through, to be reported.
		ranges := "{c} BETWEEN " + westmost + " AND x'' AND CASE WHEN {c} < " + c.earlier + " AND NOT instr(substr({c}, 17), '-') THEN 0" +
			" ELSE coalesce(alertnode_millis({c}, " + zone + ") {>} " + c.unix + "000, 1) END"
		if !onlyText(column) {
			ranges += fmt.Sprintf(" OR {c} BETWEEN julianday(%[1]s) AND 2600000 AND {c}+0 {>} julianday(%[1]s)", c.utc)
			for _, zeros := range []string{"", "000", "000000", "000000000"} {
				// A column of text is compared as text, unless something is added to it.
				ranges += fmt.Sprintf(" OR {c} BETWEEN %[1]s AND %[2]s AND {c}+0 {>} %[1]s AND {c}+0 < %[2]s", c.unix+zeros, "9000000000"+zeros)
			}
		}
		return "(" + strings.NewReplacer("{c}", column, "{>}", operator).Replace(ranges) + ")"
	}}
}

// holdsOnlyText reports whether some table has a column of this name, and none keeps a number in it.
func holdsOnlyText(ctx context.Context, tx *sql.Tx, column string) bool {
	name := strings.Trim(column[strings.LastIndexByte(column, '.')+1:], "\"`[]")
	// Numbers sort before all text, and Unix time written as text before any year since 1900.
	const writeProbe = `SELECT 'SELECT ' || group_concat(
		format('NOT EXISTS (SELECT 1 FROM "%w" WHERE "%w" < ''19-'')', t.name, c.name), ' AND ')
		FROM sqlite_schema t, pragma_table_xinfo(t.name) c WHERE t.type = 'table' AND t.rootpage > 0 AND c.name = ? COLLATE NOCASE`
	var probe string
	var onlyText bool
	return tx.QueryRowContext(ctx, writeProbe, name).Scan(&probe) == nil && tx.QueryRowContext(ctx, probe).Scan(&onlyText) == nil && onlyText
}

// zones holds the rules' zones by name, since an SQL function can be given only a name.
var zones sync.Map

func init() {
	sqlite.MustRegisterDeterministicScalarFunction("alertnode_millis", 2, func(_ *sqlite.FunctionContext, arguments []driver.Value) (driver.Value, error) {
		stored, _ := zones.Load(Text(arguments[1]))
		if zone, known := stored.(*time.Location); known {
			if at, err := Time(plain(arguments[0]), zone); err == nil {
				return at.UnixMilli(), nil
			}
		}
		return nil, nil
	})
}
