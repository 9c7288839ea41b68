package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A row is one thing that is compared.
type row struct {
	name, title string
	// stage groups the rows that share a cluster. One that stores much comes last in its stage,
	// or else a faster system would carry more data into the next row.
	stage   int
	measure func(context.Context, *cluster) ([]figure, error)
	target  target
}

// A target bounds alertnode's median: by factor times the best median of the rivals, or with none by factor itself.
type target struct {
	factor float64
	// atLeast says that more is better.
	atLeast bool
	rivals  []string
}

const stages, firstWithoutEtcd = 6, 3

var rows = []row{
	{"memory", "Idle memory for a site", 0, idleMemory, target{40, false, nil}},
	{"select", "One select", 0, selectLatency, target{1, false, []string{"nats", "etcd"}}},
	{"visible", "Visible at another site", 0, visibleLatency, target{0.7, false, []string{"nats", "etcd"}}},
	{"selects", "Selects", 0, selectRate, target{1.5, true, []string{"nats"}}},
	{"alerts", "Alerts", 1, alertRate, target{1.3, true, []string{"nats"}}},
	{"aftermath", "Visible just after that load", 1, visibleAfterLoad, target{}},
	{"raw", "Bulk on one connection", 3, pipelineRate, target{1.5, true, []string{"nats"}}},
	{"folder", "Bulk from a folder", 4, folderRate, target{1.5, true, []string{"nats"}}},
	{"incidents", "Selects of live incidents", 5, incidentRate, target{}},
	{"failover", "Selects resume after kill -9", 2, failover, target{1, false, []string{"etcd"}}},
	{"catchup", "Restart and catch up", 2, catchUp, target{1, false, []string{"etcd"}}},
}

func compare(ctx context.Context, l *lab) (failures error) {
	// No build may run beside a measurement.
	for _, s := range l.systems {
		if _, err := l.binary(ctx, s.program); err != nil {
			return err
		}
	}
	began, r := time.Now(), results{}
	for round := range l.rounds {
		for stage := range stages {
			for i := range l.systems {
				s := l.systems[(i+round)%len(l.systems)]
				if err := l.runStage(ctx, s, stage, round, r); ctx.Err() != nil {
					return err
				} else if err != nil {
					progress("round %d  %-12s  FAILED: %v", round+1, s.name, err)
					failures = errors.Join(failures, fmt.Errorf("%s, round %d: %w", s.name, round+1, err))
				}
			}
		}
	}
	fmt.Printf("\nThree nodes, %d clients, %v of load, %d missed alerts, multiplex=%t. Median (range) of %d rounds, which took %v.\n%s\n",
		l.clients, l.duration, l.backlog, l.multiplex, l.rounds, time.Since(began).Round(time.Second), hardware())
	r.print(l.options)
	return failures
}

func (l *lab) runStage(ctx context.Context, s system, stage, round int, r results) error {
	chosen := slices.DeleteFunc(slices.Clone(l.rows), func(w row) bool { return w.stage != stage })
	if len(chosen) == 0 || s.name == etcdSystem.name && stage >= firstWithoutEtcd {
		return nil
	}
	return l.withCluster(ctx, s, threeLocal, func(ctx context.Context, c *cluster) error {
		for _, w := range chosen {
			figures, err := w.measure(ctx, c)
			if err != nil {
				return fmt.Errorf("%s: %w", w.name, err)
			}
			if figures == nil {
				continue // The system has nothing of the kind.
			}
			key := cell{w.name, s.name}
			r[key] = append(r[key], figures)
			progress("round %d  %-12s  %-8s  %s", round+1, s.name, w.name, describe(figures))
		}
		return nil
	})
}

func describe(figures []figure) string {
	var parts []string
	for _, f := range figures {
		parts = append(parts, number(f.value)+" "+f.label)
	}
	return strings.Join(parts, ", ")
}
