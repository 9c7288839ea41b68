// Package layout holds only a test: that the module's imports point down.
package layout
