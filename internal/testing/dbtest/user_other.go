//go:build !unix

package dbtest

import (
	"os"
	"os/exec"
)

var terminate = os.Kill

func unprivileged(*exec.Cmd) {}

func handOver(string) error { return nil }
