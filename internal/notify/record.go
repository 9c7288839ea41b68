package notify

import (
	"encoding/json"
	"fmt"
	"time"
)

// formatVersion marks records and stored state.
const formatVersion = 1

// An Outcome is how an attempt to notify ended.
type Outcome string

// Of a notification's failures at one site, only the first is recorded.
const (
	Delivered Outcome = "delivered"
	Failed    Outcome = "failed"
)

// A Record is what one site tells the others: the outcome of a notification
// or, if Outcome is empty, the names of its receivers.
type Record struct {
	Version int `json:"v"`
	// Time rises strictly from each of a site's records to its next.
	Time      time.Time `json:"time"`
	Receivers []string  `json:"receivers,omitempty"`
	// Leaving goes with Receivers, and says that the site is stopping on purpose. The first release ignores it.
	Leaving bool `json:"leaving,omitempty"`

	Receiver string  `json:"receiver,omitempty"`
	Outcome  Outcome `json:"outcome,omitempty"`
	// Incident is the ID at the time, and may since have become a former one.
	Incident string `json:"incident,omitempty"`
	// IdleSite stands in for Incident if the Kind is SiteIdle.
	IdleSite string `json:"idleSite,omitempty"`
	Fact
}

// A Fact is the news in a notification, in the terms by which two sites
// recognise that they owe the same one.
type Fact struct {
	Kind Kind `json:"kind,omitempty"`
	// Episode counts the times the incident has opened. For SiteIdle it is the view.
	Episode uint64 `json:"episode,omitempty"`
	// Serial counts the receiver's notifications about the incident.
	Serial   int    `json:"serial,omitempty"`
	Severity string `json:"severity,omitempty"`
	// Step is the escalation step, from 1.
	Step int `json:"step,omitempty"`
	// EndedWith is how many alerts the incident had when it ended, unless it was closed.
	EndedWith int `json:"endedWith,omitempty"`

	// The first release neither writes nor reads what follows. Itemised tells its facts from ours.
	Itemised bool `json:"itemised,omitempty"`
	// Told is the news by warning.
	Told     map[string]coverage `json:"told,omitempty"`
	Reopened bool                `json:"reopened,omitempty"`
	// Former stands for the owner who was displaced, or for the taking or hand-over.
	Former string `json:"former,omitempty"`
	// Shift is the one in which an on-call receiver is asked to take the incident.
	Shift int64 `json:"shift,omitempty"`
}

// DecodeRecord reads what was given to Site.Publish.
func DecodeRecord(data []byte) (Record, error) {
	var record Record
	err := decode(data, &record)
	return record, err
}

func decode(data []byte, into any) error {
	var header struct {
		Version int `json:"v"`
	}
	if err := json.Unmarshal(data, &header); err != nil {
		return fmt.Errorf("read notification data: %w", err)
	}
	if header.Version != formatVersion {
		return fmt.Errorf("notification data has format %d, but this program reads %d: upgrade it", header.Version, formatVersion)
	}
	return json.Unmarshal(data, into)
}
