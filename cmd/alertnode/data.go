package main

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"os"

	"alertnet/internal/site"
)

func dataCommands() []command {
	return []command{{
		name: "backup", args: "FILE|-", summary: "Copy a running site's store to a file",
		about:   "The file takes its name only once it is whole and its checksum holds.",
		example: "alertnode backup north.backup",
		setup: func(s *session) action {
			s.addressFlags()
			return func(args []string) error {
				if args[0] == "-" && isTerminal(s.stdout.Writer) {
					return usagef("a backup is not text: name a file, or pipe it")
				}
				return s.download("/v1/backup", nil, args[0], func(to io.Writer, from io.Reader) error {
					if err := site.CheckBackup(io.TeeReader(from, to)); err != nil {
						return fmt.Errorf("the backup failed: %w", err)
					}
					return copyAll(to, from)
				})
			}
		},
	}, {
		name: "restore", args: "FILE|-", summary: "Make a data directory from a backup",
		about:   "The site then starts a new life, and fetches what is newer from its peers.",
		example: "alertnode restore --data /var/lib/alertnode north.backup",
		setup:   func(s *session) action { return s.dataFlag(mayBeNew, s.restore) },
	}, {
		name: "verify", summary: "Check a stopped site's data directory, and name any damage",
		example: "alertnode verify --data /var/lib/alertnode",
		setup: func(s *session) action {
			s.jsonFlag()
			return s.dataFlag(mustExist, s.verify)
		},
	}, {
		name: "refill", summary: "Set a stopped site's damaged store aside, to refill it from its peers",
		about: "Nothing is deleted. At its next start the site refills, and issues again the alerts that it can salvage.\n" +
			"It waits for its network and founds no other. A lone site takes its selections over from the old store, under new tokens.",
		example: "alertnode refill --data /var/lib/alertnode",
		setup: func(s *session) action {
			return s.dataFlag(mustExist, func(dir string, _ []string) error {
				setAside, err := site.Refill(dir)
				if err == nil {
					s.say("the old store is %s. Start the site as usual. When that has been renamed set-aside-*, you may delete it.", setAside)
				}
				return err
			})
		},
	}, {
		name: "snapshot", summary: "Export the state at a consistent cut, as JSON lines",
		about:   "The first line names the cut. Every site gives the same bytes for the same cut.",
		example: "alertnode snapshot -o state.jsonl",
		setup: func(s *session) action {
			cut := s.flags.String("cut", "", "the `CUT` that another snapshot names (default: what every site holds)")
			file := s.flags.StringP("output", "o", "", "write to `FILE` (default: standard output)")
			s.addressFlags()
			return func([]string) error {
				query := url.Values{}
				if *cut != "" {
					query.Set("cut", *cut)
				}
				return s.download("/v1/snapshot", query, *file, copyAll)
			}
		},
	}}
}

// Whether a command can do without its data directory.
const (
	mustExist = true
	mayBeNew  = false
)

// dataFlag declares --data, for a command that works on a site's files.
func (s *session) dataFlag(exists bool, run func(dir string, args []string) error) action {
	dir := s.flags.String("data", "", "`DIR`: the site's data directory")
	return func(args []string) error {
		if err := s.required("data"); err != nil {
			return err
		}
		info, err := os.Stat(*dir)
		switch {
		case err != nil && exists:
			return fmt.Errorf("data directory %s: %w", *dir, cause(err))
		case err == nil && !info.IsDir():
			return fmt.Errorf("data directory %s: that is a file", *dir)
		case err == nil:
			if owner := otherOwner(info); owner != "" {
				return fmt.Errorf("%s belongs to %s, who could not read files that root made there: use `sudo -u %[2]s alertnode %s ...`", *dir, owner, s.command.name)
			}
		}
		return run(*dir, args)
	}
}

func (s *session) restore(dir string, args []string) error {
	source := &meteredReader{Reader: s.stdin, meter: s.newProgress()}
	if args[0] != "-" {
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close()
		source.Reader = file
	}
	err := site.Restore(dir, source)
	if source.meter.clear(); err == nil {
		s.say("restored into %s. Start the site as usual: it begins a new life, and catches up from its peers.", dir)
		s.say("If the site was alone when the backup was made and others have been added since, name them with --peer, or it founds a second network.")
	}
	return err
}

func (s *session) verify(dir string, _ []string) error {
	v, err := site.Verify(dir)
	if err != nil {
		return err
	}
	var outcome error
	if v.Damage = append([]string{}, v.Damage...); len(v.Damage) > 0 {
		outcome = fmt.Errorf("the store is damaged: refill it from the peers with `alertnode refill --data %s`, or restore a backup", dir)
	}
	if s.json {
		return cmp.Or(s.printJSON(v), outcome)
	}
	for _, damage := range v.Damage {
		s.say("damage: %s", damage)
	}
	if outcome == nil {
		s.say("ok: site %s, %s, %s, store format %d", v.Site, plural(v.Events, "event"), plural(v.Alerts, "alert"), v.Format)
	}
	return outcome
}
