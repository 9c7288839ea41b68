//go:build !unix

package main

import "io/fs"

// otherOwner is empty where new files take their directory's rights.
func otherOwner(fs.FileInfo) string { return "" }
