package database

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"
)

// samples has awkward values of each type, with a bar between them.
var samples = map[string]string{
	"smallint": "0|-32768|7", "integer": "1|2|3|-2147483648", "bigint": "9223372036854775807|4", "boolean": "t|f",
	"numeric": "1.0|1.00|NaN|1e-20|-Infinity", "numeric(6,2)": "1.005|-3", "money": "1.25|-9000",
	"real": "0.1|-0|0|NaN|3.4028235e38", "double precision": "0.30000000000000004|0.3|-0|Infinity|5e-324",
	"text": `| |NULL|a,b|"(q)"|back\slash|it's|Þórsá 🌊|two` + "\n\tlines", "character(4)": "a|a  |", "character varying(5)": "weir|é",
	"bytea": `\x|\x00ff5c27`, `"char"`: `a|\377|`, "name": "quay", "uuid": "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
	"date": "2024-02-03|0044-03-15 BC|infinity", "time without time zone": "24:00|01:02:03.000004", "time with time zone": "01:02+05:45|01:02-08",
	"timestamp without time zone": "2024-03-10 02:30:00.5|-infinity", "timestamp with time zone": "2024-11-03 01:30-05|1880-01-02 03:04+00",
	"interval": "1 day|24 hours|-1 year +2 days -3 seconds|-1 day -2 hours", "json": `{"a": 1,  "a": 2}|null`, "jsonb": `{"a": [1.0, "\\"]}|null|1.00`,
	"jsonpath": "$.a[*] ? (@ > 1)", "xml": "<a b='1'/>|text<b/>", "inet": "192.0.2.1/24|::1", "cidr": "192.0.2.0/24", "macaddr": "08:00:2b:01:02:03",
	"bit(3)": "101|000", "bit varying": "|1", "point": "(0.1,1e-9)|(0,-0)", "box": "(0,0),(1,2)|(0,0),(2,1)", "circle": "<(0,0),0.30000000000000004>",
	"polygon": "((0,0),(1,1),(2,0))", "path": "[(0,0),(1,1)]", "line": "{1,2,3}", "lseg": "[(0,0),(1,1)]", "tsvector": "flood:1A 'a b'", "tsquery": "a & !b:*",
	"int4range": "empty|[1,5]|(,)", "tstzrange": "[2024-01-02 00:00+00,)", "nummultirange": "{}|{[1.0,2),[3,4]}", "pg_lsn": "1/A", "oid": "4294967295",
	"integer[]": "{}|{{1,2},{3,NULL}}|[0:1]={1,2}", "text[]": `{"",NULL,"NULL","a\\b"}`, "date[]": "{2024-02-03}",
	"stage": "low|high", "depth": "0|2.50", "pair": `(1,2024-02-03)|(,)`, "pair[]": `{"(1,)",NULL}`,
}

var (
	types = slices.Sorted(maps.Keys(samples))
	// prelude has the users' own types and triggers.
	prelude = []string{
		"CREATE TYPE stage AS ENUM ('low', 'high')",
		"CREATE DOMAIN depth AS numeric CHECK (VALUE >= 0)",
		"CREATE TYPE pair AS (n int, day date)",
		"CREATE TABLE audit (what text, n int)",
		`CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO audit VALUES (TG_OP, coalesce(NEW.n, OLD.n)); RETURN NULL; END $$`,
		`CREATE FUNCTION adjust() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.n := NEW.n + 1; RETURN CASE WHEN NEW.n % 7 <> 0 OR pg_trigger_depth() > 1 THEN NEW END; END $$`,
	}
)

// An author makes up statements. It reads the tables' shapes from the plain server, so most of them work.
// Every table has the integers id, up (which may refer to another table) and n, and other columns named c and a number.
type author struct {
	*twin
	names int
}

func (a *author) pick(choices ...string) string { return choices[a.random.IntN(len(choices))] }
func (a *author) oneIn(n int) bool              { return a.random.IntN(n) == 0 }
func (a *author) id() int                       { return a.random.IntN(24) }

func (a *author) name(prefix string) string {
	a.names++
	return fmt.Sprint(prefix, a.names)
}

func (a *author) literal(kind string) string {
	if a.oneIn(8) {
		return "NULL"
	}
	text := "'" + strings.ReplaceAll(a.pick(strings.Split(samples[kind], "|")...), "'", "''") + "'"
	if kind == "text" && a.oneIn(6) {
		return "(SELECT string_agg(md5(g::text), '') FROM generate_series(1, 300) g)" // It is stored out of line.
	}
	return text
}

func (a *author) look(sql string) (rows [][]string) {
	result := a.doubles[a.at].ExecParams(bounded(a.t), sql, nil, nil, nil, nil).Read()
	require.NoError(a.t, result.Err, sql)
	for _, row := range result.Rows {
		rows = append(rows, []string{string(row[0]), string(row[1])})
	}
	return rows
}

// table returns the name of one, if there is any.
func (a *author) table(condition string) string {
	found := a.look(`SELECT quote_ident(relname), '' FROM pg_class c WHERE relnamespace = current_schema::regnamespace
		AND relkind IN ('r', 'p') AND NOT relispartition AND relname <> 'audit' AND ` + condition + ` ORDER BY relname`)
	if len(found) == 0 {
		return ""
	}
	return found[a.random.IntN(len(found))][0]
}

// columns returns the name and type of those besides id, up and n.
func (a *author) columns(table string) [][]string {
	return a.look(`SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = '` + table + `'::regclass AND attname ~ '^c\d' ORDER BY attnum`)
}

func (a *author) createTable() {
	name := a.name(a.pick("t", "t", `Odd. name `))
	table := `"` + name + `"`
	key := a.pick(", PRIMARY KEY (id)", ", PRIMARY KEY (id)", ", PRIMARY KEY (id)", ", UNIQUE (id)", ", PRIMARY KEY (id) DEFERRABLE", ", PRIMARY KEY (n, id)", "")
	columns := "id int, up int, n int" + a.pick("", " NOT NULL", " CHECK (n < 60)", " DEFAULT 5")
	for range a.random.IntN(6) {
		columns += ", " + a.name("c") + " " + a.pick(types...)
	}
	if a.oneIn(3) {
		columns += ", twice int GENERATED ALWAYS AS (n * 2) STORED"
	}
	parent := a.table("EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype IN ('p', 'u') AND conkey = '{1}' AND NOT condeferrable)")
	if parent != "" && !a.oneIn(3) {
		key += fmt.Sprintf(", FOREIGN KEY (up) REFERENCES %s (id) ON DELETE %s ON UPDATE %s %s", parent,
			a.pick("CASCADE", "CASCADE", "SET NULL", "NO ACTION"), a.pick("CASCADE", "SET NULL", "RESTRICT"), a.pick("", "DEFERRABLE INITIALLY DEFERRED"))
	}
	made := []string{fmt.Sprintf("CREATE TABLE %s (%s%s)", table, columns, key)}
	if a.oneIn(3) {
		made[0] += " PARTITION BY RANGE (id)"
		made = append(made, fmt.Sprintf("CREATE TABLE %s PARTITION OF %s FOR VALUES FROM (0) TO (10)", a.name("p"), table),
			fmt.Sprintf("CREATE TABLE %s PARTITION OF %s DEFAULT", a.name("p"), table))
	}
	if a.oneIn(2) {
		made = append(made, a.trigger(table))
	}
	before := a.failed
	if a.say(made...); a.failed == before {
		a.say(a.insert(table, 8) + a.pick("", " ON CONFLICT DO NOTHING", " ON CONFLICT DO NOTHING"))
	}
}

func (a *author) trigger(table string) string {
	return fmt.Sprintf(a.pick(
		"CREATE TRIGGER %s AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW EXECUTE FUNCTION audit()",
		"CREATE TRIGGER %s AFTER UPDATE OR TRUNCATE ON %s EXECUTE FUNCTION audit()",
		"CREATE CONSTRAINT TRIGGER %s AFTER INSERT OR DELETE ON %s INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION audit()",
		"CREATE TRIGGER %s BEFORE INSERT OR UPDATE ON %s FOR EACH ROW EXECUTE FUNCTION adjust()"), a.name(a.pick("a", "z")), table)
}

func (a *author) insert(table string, count int) string {
	names, columns := "id, up, n", a.columns(table)
	for _, column := range columns {
		names += ", " + column[0]
	}
	parents := a.look(`SELECT confrelid::regclass, '' FROM pg_constraint WHERE contype = 'f' AND conparentid = 0 AND conrelid = '` + table + `'::regclass ORDER BY conname`)
	var rows []string
	for range count {
		up := fmt.Sprint(a.id())
		if len(parents) > 0 && !a.oneIn(20) {
			up = fmt.Sprintf("(SELECT min(id) FROM %s WHERE id >= %s)", parents[0][0], up)
		}
		row := fmt.Sprintf("%d, %s, %d", a.id(), up, a.random.IntN(9))
		for _, column := range columns {
			row += ", " + a.literal(column[1])
		}
		rows = append(rows, "("+row+")")
	}
	return fmt.Sprintf("INSERT INTO %s (%s) VALUES %s", table, names, strings.Join(rows, ", "))
}

func (a *author) changeRows(table string) string {
	some, returning := fmt.Sprintf(" WHERE id %% %d = %d", 2+a.random.IntN(5), a.random.IntN(2)), a.pick("", " RETURNING *")
	one := fmt.Sprintf(" WHERE id = (SELECT min(id) FROM %s WHERE id >= %d)", table, a.id())
	set := "up = NULL"
	if columns := a.columns(table); len(columns) > 0 {
		column := columns[a.random.IntN(len(columns))]
		set = column[0] + " = " + a.literal(column[1])
	}
	return a.pick(
		a.insert(table, 1)+returning,
		a.insert(table, 4)+" ON CONFLICT DO NOTHING",
		a.insert(table, 1)+" ON CONFLICT (id) DO UPDATE SET n = excluded.n + 1"+returning,
		"UPDATE "+table+" SET "+set+some+returning,
		"UPDATE "+table+" SET n = n + 1"+one+returning,
		"UPDATE "+table+" SET n = n"+some,
		fmt.Sprintf("UPDATE %s SET id = %d%s", table, a.id(), one),
		fmt.Sprintf("UPDATE %s SET up = %d%s", table, a.id(), one),
		"DELETE FROM "+table+a.pick(one, one, some)+returning,
		"WITH gone AS (DELETE FROM "+table+one+" RETURNING n) INSERT INTO audit SELECT 'moved', n FROM gone",
		fmt.Sprintf("MERGE INTO %s t USING (VALUES (%d)) v(id) ON t.id = v.id WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT (id, n) VALUES (v.id, 1)", table, a.id()),
		fmt.Sprintf("DELETE FROM audit WHERE n = %d", a.random.IntN(9)),
		"SELECT * FROM "+table+a.pick("", " FOR UPDATE"),
	)
}

func (a *author) changeSchema(table string) string {
	alter, kind, column := "ALTER TABLE "+table+" ", a.pick(types...), "missing"
	if columns := a.columns(table); len(columns) > 0 {
		column = columns[a.random.IntN(len(columns))][0]
	}
	computed := " TYPE integer USING id + n"
	if len(a.look("SELECT conname, '' FROM pg_constraint WHERE contype = 'f' AND NOT convalidated")) > 0 {
		computed = " DROP NOT NULL" // The other would be refused.
	}
	return a.pick(
		alter+"ADD "+a.name("c")+" "+kind,
		alter+"ADD "+a.name("c")+" "+kind+" DEFAULT "+a.literal(kind),
		alter+"DROP "+column,
		alter+"RENAME "+column+" TO "+a.name("c"),
		alter+"RENAME TO "+a.name("t"),
		alter+"ALTER "+column+" TYPE text",
		alter+"ALTER "+column+computed,
		alter+"ALTER up TYPE bigint",
		alter+"ADD CHECK (n <> 8)"+a.pick("", " NOT VALID"),
		alter+"ADD FOREIGN KEY (up) REFERENCES "+a.table("true")+" (id) NOT VALID",
		alter+a.pick("DISABLE", "ENABLE")+" TRIGGER USER",
		"CREATE INDEX ON "+table+" (n) WHERE up > 3",
		"CREATE TABLE "+a.name("t")+" AS SELECT * FROM "+table,
		"TRUNCATE "+a.pick(table, table+" CASCADE", "audit"),
		"DROP TABLE "+table+" CASCADE",
		a.trigger(table),
	)
}

func (a *author) step() {
	table := a.table("true")
	switch n := a.random.IntN(40); {
	case table == "" || n == 0:
		a.createTable()
	case n < 6:
		a.say(a.changeSchema(table))
	case n == 6:
		a.say(a.pick("SELECT 1 / 0", "SELEC", "SET CONSTRAINTS ALL IMMEDIATE", "SET CONSTRAINTS ALL DEFERRED"))
	case n == 7:
		a.say(a.changeRows(table) + "; " + a.changeRows(table))
	default:
		a.say(a.changeRows(table))
	}
}

func (a *author) say(statements ...string) {
	a.t.Helper()
	for _, sql := range statements {
		a.require(a.send(sql))
	}
}

func (a *author) transaction() {
	if a.oneIn(3) {
		a.step()
		return
	}
	a.say(a.pick("BEGIN", "BEGIN", "START TRANSACTION ISOLATION LEVEL REPEATABLE READ"))
	for n := 1 + a.random.IntN(7); n > 0 && a.state() == 'T'; n-- {
		if a.oneIn(3) {
			a.step()
			continue
		}
		a.say("SAVEPOINT s")
		a.step()
		if a.state() == 'E' || a.oneIn(6) {
			a.say("ROLLBACK TO s")
		} else if a.oneIn(2) {
			a.say("RELEASE s")
		}
	}
	a.say(a.pick("COMMIT", "COMMIT", "COMMIT", "COMMIT", "END", "ROLLBACK"))
}
