package statement

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var whole = []string{
	"SELECT ';', 'it''s;', \"a;\"\"b\", 'c:\\'",
	"SELECT E'\\';', e'''\\';'",
	"SELECT E'a' -- and\n '\\';'",
	"SELECT date'\\'",
	"SELECT $$;$$, $a1$ $$; $a1$, $1, a$b$",
	"/* ; /* ; */ ; */ SELECT 1 -- ;\n",
	"CREATE RULE r AS ON INSERT TO t DO (DELETE FROM a; DELETE FROM b)",
	"create or replace function f() returns int begin atomic select case when true then 1 end; select 2 as end; end",
	"CREATE PROCEDURE p() BEGIN ATOMIC END",
	"CREATE FUNCTION begin(begin atomic) RETURNS int RETURN 1",
	"SELECT begin atomic FROM t",
}

func TestAStatementEndsOnlyAtItsOwnSemicolon(t *testing.T) {
	for _, text := range whole {
		require.Equal(t, []Statement{{Text: text, Offset: 1, Kind: Other}, {Text: " END", Offset: len(text) + 2, Kind: Commit}},
			Split(";"+text+"; END; -- done", true))
	}
	require.Len(t, Split(`SELECT '\'; COMMIT; --'`, true), 2)
	require.Len(t, Split(`SELECT '\'; COMMIT; --'`, false), 1)
}

func TestKinds(t *testing.T) {
	for kind, texts := range map[Kind]string{
		Empty:            "| ;; |-- COMMIT|/* COMMIT */",
		Begin:            "begin|START TRANSACTION READ ONLY",
		Commit:           "/**/Commit|END WORK|COMMIT TRANSACTION AND NO CHAIN",
		CommitAndChain:   "COMMIT AND CHAIN",
		Rollback:         "ROLLBACK|ABORT WORK",
		RollbackAndChain: "ROLLBACK WORK AND CHAIN",
		Savepoint:        "SAVEPOINT a",
		Release:          "RELEASE a",
		RollbackTo:       "ROLLBACK TO a|ROLLBACK TRANSACTION TO SAVEPOINT a",
		Set:              "SET ROLE a|RESET ALL|SHOW ALL",
		Standalone:       "VACUUM (FULL) t|DISCARD ALL|REINDEX INDEX CONCURRENTLY i|CHECKPOINT|CLUSTER",
		Refused: "CREATE USER a|ALTER ROLE a SET x = 1|DROP DATABASE d|ALTER SYSTEM RESET ALL|GRANT a TO b|GRANT ALL ON DATABASE d TO a|" +
			"COMMENT ON ROLE a IS ''|PREPARE TRANSACTION 'a'|COMMIT PREPARED 'a'|CREATE UNIQUE INDEX CONCURRENTLY ON t (a)|" +
			"ALTER TABLE t DETACH PARTITION p CONCURRENTLY|DROP SUBSCRIPTION s|REASSIGN OWNED BY a TO b|ALTER EVENT TRIGGER e DISABLE|" +
			"EXPLAIN ANALYZE CREATE TABLE t AS SELECT 1|EXPLAIN (ANALYZE) SELECT 1 INTO t|ALTER LARGE OBJECT 1 OWNER TO a",
		Other: "(SELECT 1)|/* open|'open|COMMIT now|SET CONSTRAINTS ALL IMMEDIATE|DISCARD TEMP|CREATE USER MAPPING FOR a SERVER s|" +
			"GRANT SELECT ON database TO a|PREPARE transaction AS SELECT 1|EXPLAIN ANALYZE INSERT INTO t SELECT 1|CREATE|ALTER TABLE|\"commit\"",
	} {
		for text := range strings.SplitSeq(texts, "|") {
			got := Split(text, true)
			require.Len(t, got, 1, text)
			require.Equal(t, kind, got[0].Kind, text)
			require.Equal(t, kind == Refused, got[0].Reason != "" && got[0].Hint != "", text)
		}
	}
}

func TestTextThatIsCutShortIsPassedOn(t *testing.T) {
	for _, text := range whole {
		for n := range text {
			got := Split(text[:n], true)
			require.Len(t, got, 1, text[:n])
			require.Equal(t, text[:n], got[0].Text)
		}
	}
}
