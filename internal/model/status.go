package model

import (
	"time"

	"alertnet/internal/source"
)

// Status is how a site stands.
type Status struct {
	ID      string    `json:"id"`
	Version string    `json:"version"`
	Started time.Time `json:"started"`
	Alerts  int       `json:"alerts"`
	// Primary says that strong operations can finish here. If not, Reason says why.
	Primary bool   `json:"primary"`
	Reason  string `json:"reason,omitempty"`
	// Network is empty until the founders have met.
	Network   string   `json:"network"`
	View      uint64   `json:"view"`
	Active    []string `json:"active"`
	Uncertain []string `json:"uncertain"`
	Idle      []string `json:"idle"`
	// Level is what every site understands. LevelHeldBy lists those that keep it below this program's.
	Level       uint64   `json:"level"`
	LevelHeldBy []string `json:"levelHeldBy,omitempty"`
	// Sites has this one too.
	Sites []Site `json:"sites"`
	// HeldBack counts the events that wait for their causes.
	HeldBack  int             `json:"heldBack"`
	Sources   []source.Health `json:"sources"`
	Receivers []source.Health `json:"receivers"`
	// Warnings are what an operator should put right or know.
	Warnings []string `json:"warnings"`
	// Gauges is left out if no site has any.
	Gauges *GaugeTally `json:"gauges,omitempty"`
	// OnCall is left out if there is no rota.
	OnCall *OnCall `json:"onCall,omitempty"`
	// Cursor, as Last-Event-ID, starts the event stream from this moment.
	Cursor    string    `json:"cursor"`
	Disk      Disk      `json:"disk"`
	Refilling *Progress `json:"refilling,omitempty"`
	// Database is left out unless the site is configured to keep a copy.
	Database *Database `json:"database,omitempty"`
}

// A Site is what is known here of one site.
type Site struct {
	ID string `json:"id"`
	// State is active, uncertain, idle, or joining for one not yet in the list.
	State  string `json:"state"`
	Life   string `json:"life,omitempty"`
	Linked bool   `json:"linked"`
	// Version and Level are its program's at its last known start. The first release tells no version.
	Version string `json:"version,omitempty"`
	Level   uint64 `json:"level,omitempty"`
	// Lag counts our events that it is not known to hold.
	Lag uint64 `json:"lag"`
	// Silent is the seconds since the last news of it, or null if there was none.
	Silent *float64 `json:"silent"`
	// Problem is why the last attempt to link failed.
	Problem string `json:"problem,omitempty"`
	// Clock is left out until the site's clock has been measured.
	Clock *Offset `json:"clock,omitempty"`
}

// An Offset says how far a site's clock is ahead of this site's, give or take Uncertainty. Both are in seconds.
type Offset struct {
	Offset      float64 `json:"offset"`
	Uncertainty float64 `json:"uncertainty"`
}

// Disk is in bytes.
type Disk struct {
	Used uint64 `json:"used"`
	Free uint64 `json:"free"`
}

// Progress describes a peer's base on its way here.
type Progress struct {
	From  string `json:"from"`
	Bytes uint64 `json:"bytes"`
	Total uint64 `json:"total"`
}

// Clock is the matrix clock and the state of the strong order.
type Clock struct {
	ID    string   `json:"id"`
	Sites []string `json:"sites"`
	// Matrix[i][j] counts the events of site j that site i is known to hold.
	Matrix map[string]map[string]uint64 `json:"matrix"`
	// Stable is each column's minimum: what every site holds.
	Stable map[string]uint64 `json:"stable"`
	LTS    uint64            `json:"lts"`
	TS     map[string]uint64 `json:"ts"`
	// Executed and Waiting count strong operations.
	Executed uint64 `json:"executed"`
	Waiting  int    `json:"waiting"`
}

// A SiteChange names a site to add.
type SiteChange struct {
	ID string `json:"id"`
}

// A Refounding must confirm with the ID of the site that takes it.
type Refounding struct {
	Confirm string `json:"confirm"`
}

// Session tells the console who is calling and how the site is set up.
type Session struct {
	Site string `json:"site"`
	// Name is empty unless Credentials are on.
	Name        string `json:"name"`
	Role        string `json:"role"`
	Credentials bool   `json:"credentials"`
	// Staff says that Name is the same person at every site.
	Staff   bool     `json:"staff,omitempty"`
	Hazards []string `json:"hazards"`
	// Tiles is the URL of a tile server. Overlay says that /v1/overlay has GeoJSON.
	Tiles   string `json:"tiles,omitempty"`
	Overlay bool   `json:"overlay"`
	// Authority is set if the configuration names one.
	Authority *Authority `json:"authority,omitempty"`
	// PMTiles says that /v1/map.pmtiles has an archive. Credit is plain text to show with the tiles.
	PMTiles bool   `json:"pmtiles,omitempty"`
	Credit  string `json:"credit,omitempty"`
}

// A Verification is what a check of a data directory found.
type Verification struct {
	Site   string   `json:"site"`
	Format int      `json:"format"`
	Events uint64   `json:"events"`
	Alerts uint64   `json:"alerts"`
	Damage []string `json:"damage"`
}
