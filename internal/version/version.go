// Package version names the build that is running.
package version

import "runtime/debug"

// release is set by the packaging script, with -ldflags "-X alertnet/internal/version.release=1.2.3".
var release string

// String returns the release, or else what Go recorded of the checkout, or "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
