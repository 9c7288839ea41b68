// Package database holds only tests. They run real sites with a real PostgreSQL
// server each, and use the replicated database as its clients do.
package database
