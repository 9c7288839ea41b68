package model

// The states of a site's copy of the replicated database.
const (
	// CopyWaiting has no copy yet, or has been detached.
	CopyWaiting = "waiting"
	CopyCopying = "copying"
	CopyReady   = "ready"
	// CopyStopped has a copy that takes no writes and falls behind.
	CopyStopped = "stopped"
)

// KindDatabase is the journal's kind for what happens to the database's copies.
const KindDatabase = "database"

// Database says how a site's copy of the replicated database stands.
type Database struct {
	// State is waiting, copying, ready or stopped. Cause says why it waits or has stopped.
	State string `json:"state"`
	Cause string `json:"cause,omitempty"`
	// ID is empty until some site has run init.
	ID string `json:"id,omitempty"`
	// Listen is where clients connect.
	Listen     string   `json:"listen"`
	AppendOnly []string `json:"appendOnly,omitempty"`
	// Lag counts the transactions that the site holds and the copy has not settled.
	Lag     uint64    `json:"lag"`
	Copying *Progress `json:"copying,omitempty"`
	// CopyFailure says why the last copy that was asked for changed nothing.
	CopyFailure string `json:"copyFailure,omitempty"`
	// Others is what the other sites last said of their copies.
	Others []DatabaseCopy `json:"others"`
}

// A DatabaseCopy is one site's.
type DatabaseCopy struct {
	Site  string `json:"site"`
	State string `json:"state"`
	Cause string `json:"cause,omitempty"`
}

// A DatabaseRequest asks for something to be done to a site's copy.
type DatabaseRequest struct {
	By string `json:"by,omitempty"`
	// Confirm is the site's ID, which copy and detach need.
	Confirm string `json:"confirm,omitempty"`
	// From is the neighbour to copy from, by default any whose copy is ready.
	From string `json:"from,omitempty"`
}

// A Comparison is of the copies at one position.
type Comparison struct {
	// Equal says that every copy answered, and that no difference was found.
	Equal bool `json:"equal"`
	// Sites lists those that were compared, and Silent those that were not.
	Sites       []string     `json:"sites"`
	Silent      []SilentCopy `json:"silent"`
	Tables      int          `json:"tables"`
	Differences []Difference `json:"differences"`
	// Skipped lists the append-only tables whose rows were not compared, since inserts were on their way.
	Skipped []string `json:"skipped"`
}

// A Difference is one object that is not the same at every copy.
type Difference struct {
	// Object is like "table public.levels", and In is "rows" or "schema".
	Object string `json:"object"`
	In     string `json:"in"`
	// Groups are the sites that agree with each other, the largest first.
	Groups []Agreement `json:"groups"`
}

// An Agreement is what some sites hold of an object.
type Agreement struct {
	Sites []string `json:"sites"`
	// Holds is like "1000 rows" or "missing".
	Holds string `json:"holds,omitempty"`
}

// A SilentCopy could not be compared.
type SilentCopy struct {
	Site  string `json:"site"`
	Cause string `json:"cause"`
}
