package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
)

type cell struct{ row, system string }

// results has the figures of each round that worked.
type results map[cell][][]figure

// values returns one figure of a cell from every round.
func (r results) values(row, system string, index int) (values []float64) {
	for _, figures := range r[cell{row, system}] {
		values = append(values, figures[index].value)
	}
	return values
}

func (r results) print(o options) {
	t := newTable("")
	header := []string{""}
	for _, s := range o.systems {
		header = append(header, s.name)
	}
	t.add(header...)
	for _, w := range o.rows {
		var labels []figure
		for _, s := range o.systems {
			if rounds := r[cell{w.name, s.name}]; len(rounds) > 0 {
				labels = rounds[0]
			}
		}
		for i, f := range labels {
			line := []string{"    " + f.label}
			if i == 0 {
				line[0] = w.title + ", " + f.label
			}
			for _, s := range o.systems {
				line = append(line, spread(r.values(w.name, s.name, i)))
			}
			t.add(line...)
		}
	}
	t.flush()

	t = newTable("Ratios of medians, alertnode to each (range within rounds)")
	header = slices.DeleteFunc(header, func(name string) bool { return name == alertnodeSystem.name })
	t.add(append(header, "target", "")...)
	for _, w := range o.rows {
		if w.target.factor == 0 {
			continue
		}
		line := []string{w.title}
		for _, rival := range header[1:] {
			line = append(line, ratio(r.values(w.name, alertnodeSystem.name, 0), r.values(w.name, rival, 0), o.rounds))
		}
		t.add(append(line, w.target.String(), r.judge(w, o.rounds))...)
	}
	t.flush()
}

func ratio(ours, theirs []float64, rounds int) string {
	if len(ours) == 0 || len(theirs) == 0 {
		return "-"
	}
	text := fmt.Sprintf("%.2f", median(ours)/median(theirs))
	// After a failed round the values no longer pair up.
	if rounds == 1 || len(ours) < rounds || len(theirs) < rounds {
		return text
	}
	ratios := make([]float64, rounds)
	for i := range ratios {
		ratios[i] = ours[i] / theirs[i]
	}
	return fmt.Sprintf("%s (%.2f-%.2f)", text, slices.Min(ratios), slices.Max(ratios))
}

func (t target) String() string {
	relation := "at most"
	if t.atLeast {
		relation = "at least"
	}
	if len(t.rivals) == 0 {
		return fmt.Sprintf("%s %g", relation, t.factor)
	}
	return fmt.Sprintf("%s %g x %s", relation, t.factor, strings.Join(t.rivals, " and "))
}

// judge says "met" only if every system that the target names finished every round.
func (r results) judge(w row, rounds int) string {
	ours := r.values(w.name, alertnodeSystem.name, 0)
	if len(ours) < rounds {
		return "unknown: alertnode lacks rounds"
	}
	holds := func(base float64) bool {
		if w.target.atLeast {
			return median(ours) >= w.target.factor*base
		}
		return median(ours) <= w.target.factor*base
	}
	answer := verdict(len(w.target.rivals) > 0 || holds(1))
	for _, rival := range w.target.rivals {
		if theirs := r.values(w.name, rival, 0); len(theirs) < rounds {
			answer = "unknown: " + rival + " lacks rounds"
		} else if !holds(median(theirs)) {
			return verdict(false)
		}
	}
	return answer
}

// A table lines up its columns when it is flushed.
type table struct {
	title string
	lines [][]string
}

func newTable(title string) *table { return &table{title: title} }

func (t *table) add(cells ...string) { t.lines = append(t.lines, cells) }

func (t *table) flush() {
	fmt.Println()
	if t.title != "" {
		fmt.Println(t.title)
	}
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	for _, cells := range t.lines {
		fmt.Fprintln(out, strings.Join(cells, "\t"))
	}
	out.Flush()
}

// printColumns shows lists of the same figures side by side.
func printColumns(title string, heads []string, columns [][]figure) {
	if len(columns) == 0 {
		return
	}
	t := newTable(title)
	t.add(append([]string{""}, heads[:len(columns)]...)...)
	for i, f := range columns[0] {
		line := []string{f.label}
		for _, column := range columns {
			line = append(line, number(column[i].value))
		}
		t.add(line...)
	}
	t.flush()
}

func printTarget(text string, met bool) { fmt.Printf("Target: %s: %s\n", text, verdict(met)) }

func hardware() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	_, model, _ := strings.Cut(string(info), "model name")
	model, _, _ = strings.Cut(model, "\n")
	return fmt.Sprintf("%d cores (%s), %s", runtime.NumCPU(), strings.Trim(model, "\t :"), runtime.Version())
}
