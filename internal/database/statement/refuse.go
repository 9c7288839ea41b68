package statement

import "strings"

const atEachServer = "Connect to each site's own PostgreSQL server, and run the statement there."

// refuse says why a statement cannot be replicated, if no trigger in the database would.
func refuse(verb string, rest words) (reason, hint string) {
	switch verb {
	case "create", "alter", "drop":
		if concurrent(verb, rest) {
			return "CONCURRENTLY takes several transactions, which cannot be replicated as one", "Leave out CONCURRENTLY."
		}
		return refuseObject(rest)
	case "comment", "security":
		object, _ := rest.after("on")
		return refuseObject(object)
	case "grant", "revoke":
		object, found := rest.after("on")
		if !found {
			return refuseObject(words{"role"})
		}
		// A table may be called "database".
		if len(object) > 1 && !object[1:].start("to") && !object[1:].start("from") && object[1] != "," && object[1] != "." &&
			(object.start("database") || object.start("tablespace") || object.start("parameter") || object.start("large")) {
			return refuseObject(object)
		}
	case "reassign":
		return "REASSIGN OWNED cannot be replicated", "Use ALTER ... OWNER TO for each object."
	case "prepare", "commit", "rollback":
		if verb != "prepare" && rest.start("prepared") || verb == "prepare" && len(rest) == 2 && rest.start("transaction") {
			return "two-phase commit cannot be replicated", "Use COMMIT."
		}
	case "explain":
		if makesTable(rest) {
			return "a table that EXPLAIN makes cannot be replicated", "Explain the query alone."
		}
	}
	return "", ""
}

func refuseObject(object words) (reason, hint string) {
	if len(object) == 0 || object.start("user", "mapping", "for") || object.start("user", "mapping", "if") {
		return "", ""
	}
	switch name := strings.ToLower(object[0]); name {
	case "role", "user", "group":
		return "roles belong to a server, and are not replicated", atEachServer
	case "database", "tablespace":
		return name + "s belong to a server, and are not replicated", atEachServer
	case "system", "parameter":
		return "a server's settings are not replicated", atEachServer
	case "subscription":
		return "a subscription would write to one copy only", "Have a client write the rows through alertnode."
	case "event":
		return "event triggers cannot be replicated", "Do the trigger's work in the migration itself."
	case "large":
		return "large objects are not replicated", "Keep the data in a bytea column."
	}
	return "", ""
}

func concurrent(verb string, rest words) bool {
	if verb == "alter" {
		return rest.start("table") && rest.has("detach") && rest[len(rest)-1:].start("concurrently")
	}
	return rest.skip("unique").start("index", "concurrently")
}

// makesTable finds CREATE TABLE AS and SELECT INTO, which fire no event trigger under EXPLAIN ANALYZE.
func makesTable(explained words) bool {
	if !explained.start("(") && !explained.start("analyze") && !explained.start("analyse") {
		return false
	}
	if first := explained.skip("(", "analyze", "analyse", "verbose"); first.start("create") || first.start("refresh") {
		return true
	}
	return explained.has("into") && !explained.has("insert") && !explained.has("merge")
}
