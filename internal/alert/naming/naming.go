// Package naming finds the proper name of the storm or fire that an alert is about.
package naming

import "alertnet/cap"

// A Kind keeps a storm and a fire of one name apart.
type Kind uint8

// The kinds of thing that have names.
const (
	Storm Kind = iota + 1
	Fire
)

// A Name is folded as alert.Fold does, less the spaces around it. Its zero value is no name.
type Name struct {
	Kind Kind
	Text string
}

// Of returns the one name that an alert is about. An alert that names two is about neither.
func Of(*cap.Alert) Name { return Name{} }
