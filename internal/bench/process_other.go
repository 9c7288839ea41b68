//go:build !linux

package main

import (
	"errors"
	"os/exec"
	"time"
)

// tieToParent is never reached, since openLab refuses other systems.
func tieToParent(*exec.Cmd) {}

func detach(*exec.Cmd) {}

func unprivileged(*exec.Cmd, string) {}

func handOver(string) error { return nil }

func cpuTime(int) (time.Duration, error) { return 0, errors.ErrUnsupported }
