package source

import "alertnet/cap"

// A Mapper is a Sink that knows places. It follows a reload, so a source need not start again for one.
type Mapper interface {
	// Shaped returns the alert with shapes for the areas that have only geocodes.
	Shaped(*cap.Alert) *cap.Alert
}
