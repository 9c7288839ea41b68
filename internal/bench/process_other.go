//go:build !linux

package main

import "os/exec"

// tieToParent is never reached, since openLab refuses other systems.
func tieToParent(*exec.Cmd) {}

func detach(*exec.Cmd) {}

func unprivileged(*exec.Cmd, string) {}

func handOver(string) error { return nil }
