package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"syscall"
	"time"
)

// A start describes a site from when it is run until it has answered for all its alerts.
type start struct{ cpu, seconds, resident float64 }

// startFigures describe a lone site at one size.
type startFigures struct {
	killed, stopped start
	// disk is the bytes that each alert takes.
	disk float64
	storedFigures
}

// starts shows what history alone costs.
func starts(ctx context.Context, l *lab) error {
	var all []startFigures
	err := l.withHistory(ctx, layout{size: 1, timing: "lan"}, func(ctx context.Context, c *cluster) error {
		f, err := measureStarts(ctx, c)
		if err == nil {
			all = append(all, f)
		}
		return err
	})
	var columns [][]figure
	for _, f := range all {
		columns = append(columns, append([]figure{
			{"Resident after filling, MiB", f.resident},
			{"Start after kill -9, ms of CPU", f.killed.cpu}, {"    resident, MiB", f.killed.resident},
			{"Start after a stop, ms of CPU", f.stopped.cpu}, {"    seconds", f.stopped.seconds}, {"    resident, MiB", f.stopped.resident},
			{"Disk for each alert, bytes", f.disk}, {"Resident after the pages, MiB", f.residentAfter},
		}, f.pages...))
	}
	printColumns("Ended alerts, one site", numerals(l.stored), columns)
	if err == nil {
		first, second, last := all[0], all[min(1, len(all)-1)], all[len(all)-1]
		cpu, memory := second.stopped.cpu/first.stopped.cpu, second.stopped.resident/first.stopped.resident
		printTarget(fmt.Sprintf("start at the second size within 2 times (ratio %.2f)", cpu), cpu <= 2)
		printTarget(fmt.Sprintf("memory at the second size within 1.3 times (ratio %.2f)", memory), memory <= 1.3)
		printTarget("under 1 KB of disk for each alert", last.disk < 1000)
		printTarget("start under 2 s", last.stopped.seconds < 2)
		printTarget("resident under 150 MiB", last.residentAfter < 150)
		printTarget("every filtered page under 100 ms", last.slowestPage < 100)
	}
	return err
}

func measureStarts(ctx context.Context, c *cluster) (f startFigures, err error) {
	if f.resident, err = c.memory("VmRSS"); err != nil {
		return f, err
	}
	if f.killed, err = c.restart(ctx, os.Kill); err != nil {
		return f, err
	}
	if f.disk, err = c.diskPerAlert(ctx); err != nil {
		return f, err
	}
	var cpu, seconds, resident []float64
	for range c.lab.rounds {
		s, err := c.restart(ctx, syscall.SIGTERM)
		if err != nil {
			return f, err
		}
		cpu, seconds, resident = append(cpu, s.cpu), append(seconds, s.seconds), append(resident, s.resident)
	}
	f.stopped = start{median(cpu), median(seconds), median(resident)}
	if err := f.timePages(ctx, c); err != nil {
		return f, err
	}
	f.residentAfter, err = c.memory("VmRSS")
	return f, err
}

// diskPerAlert waits until a lone site has finished compressing.
func (c *cluster) diskPerAlert(ctx context.Context) (float64, error) {
	for last := 0.0; ; {
		s, err := c.driver.(alertnodeDriver).status(ctx, 0)
		if err == nil && math.Abs(s.Disk.Used-last) < last/1000 {
			return s.Disk.Used / float64(s.Alerts), nil
		}
		if last = s.Disk.Used; err == nil {
			err = pause(ctx, 10*time.Second)
		}
		if err != nil {
			return 0, err
		}
	}
}

// restart ends a lone site with a signal, and starts it again.
func (c *cluster) restart(ctx context.Context, signal os.Signal) (s start, err error) {
	goal, err := c.level(ctx)
	if err != nil {
		return s, err
	}
	site := c.nodes[0]
	site.end(signal)
	began := time.Now()
	if err := site.start(); err != nil {
		return s, err
	}
	held, err := c.level(ctx)
	if s.seconds = time.Since(began).Seconds(); err != nil {
		return s, err
	}
	if held != goal {
		return s, fmt.Errorf("the site had %d alerts, and has %d after a start", goal, held)
	}
	cpu, err := cpuTime(site.cmd.Process.Pid)
	if err != nil {
		return s, err
	}
	s.cpu = milliseconds(cpu)
	s.resident, err = site.memory("VmRSS")
	return s, err
}
