package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	reportInterval = 5 * time.Second
	pprofVariable  = "BENCH_PPROF"

	// pprofSource joins the command for this build alone, so that the product need not serve profiles.
	pprofSource = `package main

import (
	"net/http"
	_ "net/http/pprof"
	"os"
)

func init() { go http.ListenAndServe(os.Getenv("` + pprofVariable + `"), nil) }
`
)

// profile keeps a load going, and says where to point a profiler.
func profile(ctx context.Context, l *lab) error {
	s, shape := l.systems[0], threeLocal
	has := func(name string) bool { return slices.ContainsFunc(l.rows, func(r row) bool { return r.name == name }) }
	if !has("alerts") && !has("selects") {
		return errors.New("-rows must be alerts or selects")
	}
	var pprof []string
	if s.name == alertnodeSystem.name && l.alertnode == "" {
		var err error
		if pprof, err = l.addresses(shape.size); err != nil {
			return err
		}
		if l.alertnode, err = l.buildWithPprof(ctx); err != nil {
			return err
		}
		defer func() { l.alertnode = "" }()
		shape.env = func(node int) []string { return []string{pprofVariable + "=" + pprof[node]} }
	}
	return l.withCluster(ctx, s, shape, func(ctx context.Context, c *cluster) error {
		for i, p := range c.nodes {
			fmt.Printf("node %d: pid %d, data in %s\n", i+1, p.cmd.Process.Pid, c.path(i))
			if pprof != nil {
				fmt.Printf("  go tool pprof -top 'http://%s/debug/pprof/profile?seconds=10'\n", pprof[i])
			}
		}
		w := c.claims()
		if has("alerts") {
			w = c.alerts()
		}
		_, err := c.drive(ctx, l.clients, c.up(), w, func(k *crew) (outcome, error) {
			for end := time.Now().Add(l.duration); time.Now().Before(end); {
				figures, err := c.burst(k, w, min(reportInterval, l.duration))
				if err != nil {
					return outcome{}, err
				}
				fmt.Printf("%d done: %s\n", k.done.Load(), describe(figures))
			}
			return outcome{}, nil
		})
		return err
	})
}

func (l *lab) buildWithPprof(ctx context.Context) (string, error) {
	source, overlay, binary := filepath.Join(l.dir, "pprof.go"), filepath.Join(l.dir, "overlay.json"), filepath.Join(l.dir, "alertnode-pprof")
	replace, err := json.Marshal(map[string]map[string]string{"Replace": {filepath.Join(l.root, alertnodeProgram.pkg, "bench_pprof.go"): source}})
	if err = errors.Join(err, os.WriteFile(source, []byte(pprofSource), 0o600), os.WriteFile(overlay, replace, 0o600)); err != nil {
		return "", err
	}
	return binary, l.build(ctx, alertnodeProgram, binary, "-overlay", overlay)
}
