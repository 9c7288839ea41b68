package model

import "time"

// A Member is one of the staff, whom every site knows.
type Member struct {
	Name string `json:"name"`
	Role string `json:"role"`
	// Credential is token, invitation or password, and Expires is when it ends.
	Credential string    `json:"credential"`
	Expires    time.Time `json:"expires,omitzero"`
	Added      time.Time `json:"added"`
}

// Staff is sorted by name.
type Staff struct {
	Staff []Member `json:"staff"`
}

// An Appointment asks to add a member of staff, or to reset one.
type Appointment struct {
	Name string `json:"name,omitempty"`
	Role string `json:"role,omitempty"`
	// Invite asks for an invitation to choose a password, in place of a token.
	Invite bool `json:"invite,omitempty"`
	// Expires is a duration. By default a token lasts for good, and an invitation for 7d.
	Expires string `json:"expires,omitempty"`
}

// A Credential has a member's token or invitation, which is shown only once.
type Credential struct {
	Member
	Token      string `json:"token,omitempty"`
	Invitation string `json:"invitation,omitempty"`
}

// A PasswordChange has the caller's present password, and the one that is to replace it.
type PasswordChange struct {
	Present  string `json:"present"`
	Password string `json:"password"`
}

// A Removal holds at the site that answers. Spread says that every active site of a majority has it too.
type Removal struct {
	Name   string `json:"name"`
	Spread bool   `json:"spread"`
}
