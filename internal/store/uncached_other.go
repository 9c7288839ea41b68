//go:build !linux

package store

import "github.com/cockroachdb/pebble/v2/vfs"

func uncachedTables(files vfs.FS) vfs.FS { return files }
