//go:build !linux

package site

func yieldProcessor() {}
