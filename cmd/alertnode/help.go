package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"alertnet/internal/display"
)

func (c command) synopsis() string {
	return strings.TrimSpace("alertnode " + c.name + " [flags] " + c.args)
}

func (s *session) printHelp() {
	c := s.command
	fmt.Fprintf(s.stdout, "%s.\n\nUsage: %s\n", c.summary, c.synopsis())
	if c.about != "" {
		fmt.Fprintf(s.stdout, "\n%s\n", c.about)
	}
	fmt.Fprintf(s.stdout, "\nExample:\n  %s\n", display.Block(c.example, "  "))
	if s.flags.HasFlags() {
		fmt.Fprint(s.stdout, "\nFlags:\n")
		flagTable(s.flags).Print(s.stdout)
	}
	if more := wordsAfter(c.name); len(more) > 0 {
		fmt.Fprintf(s.stdout, "\nSee also: alertnode %s %s\n", c.name, strings.Join(more, "|"))
	}
}

func flagTable(flags *pflag.FlagSet) *display.Table {
	table := &display.Table{Indent: "  "}
	flags.VisitAll(func(f *pflag.Flag) {
		name := "--" + f.Name
		value, usage := pflag.UnquoteUsage(f)
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		if f.Value.Type() != "bool" {
			name += " " + value
		}
		if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
			usage += " (default " + f.DefValue + ")"
		}
		table.Row(name, strings.TrimPrefix(usage, value+": "))
	})
	return table
}

// printOverview lists the commands whose names begin with prefix.
func printOverview(w io.Writer, prefix string) {
	if prefix == "" {
		fmt.Fprint(w, "alertnode spreads CAP alerts between sites, groups them into incidents, and gives each one owner.\n\n")
	}
	fmt.Fprintf(w, "Usage: alertnode %sCOMMAND [flags]\n", prefix)
	example := ""
	for _, g := range groups() {
		heading := "\n" + g.title + "\n"
		for _, c := range g.commands {
			if strings.HasPrefix(c.name, prefix) {
				fmt.Fprintf(w, "%s  %-18s%s\n", heading, c.name, c.summary)
				if heading = ""; example == "" {
					example, _, _ = strings.Cut(c.example, "\n")
				}
			}
		}
	}
	fmt.Fprintf(w, "\nExample:\n  %s\n\nEach command has --help.\n", example)
	fmt.Fprintln(w, "Exit status: 0 done, 1 failed or invalid, 2 wrong usage, 3 someone else owns it, 4 pending or no majority.")
}
