// Package version tells which build this is.
package version

import "runtime/debug"

// stamped is set by the release build, with -ldflags -X.
var stamped string

// String returns the release's name, or what Go knows of a build from source.
func String() string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
