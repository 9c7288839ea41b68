package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"alertnet/internal/client"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

func siteCommands() []command {
	return []command{{
		name: "sites add", args: "ID", summary: "Add a site to the running network",
		about:   "Then start it with --peer for the others. They need no restart if it can dial them.",
		example: "alertnode sites add harbour",
		setup:   changeSites(func(args []string) (string, string) { return "", args[0] }),
	}, {
		name: "sites remove", args: "ID", summary: "Remove a site, which every other site then refuses",
		example: "alertnode sites remove harbour",
		setup:   changeSites(func(args []string) (string, string) { return args[0], "" }),
	}, {
		name: "sites replace", args: "OLD NEW", summary: "Remove one site and add another",
		about:   "A new machine that keeps the old ID needs no command: start it with an empty data directory.",
		example: "alertnode sites replace harbour quay",
		setup:   changeSites(func(args []string) (string, string) { return args[0], args[1] }),
	}, {
		name: "refound", summary: "Make a new network of the sites in reach, when a majority is gone for good",
		about: "All data is kept. If the missing sites still run, there will be two networks, and each may\n" +
			"grant the same object. It asks you to type this site's ID, unless --confirm gives it.",
		example: "alertnode refound --confirm north",
		setup: func(s *session) action {
			confirm := s.flags.String("confirm", "", "the `ID` of the site that you are calling")
			s.siteFlags()
			return func([]string) error { return s.refound(*confirm) }
		},
	}}
}

// changeSites removes first: that makes the majority smaller, so it also works with the old site dead.
func changeSites(names func(args []string) (remove, add string)) func(*session) action {
	return func(s *session) action {
		s.siteFlags()
		return func(args []string) error {
			remove, add := names(args)
			if err := s.checkChange(remove, add); err != nil {
				return err
			}
			var answer json.RawMessage
			if remove != "" {
				if err := s.site.Delete(s.ctx, client.Path("/v1/sites", remove), &answer); err != nil {
					return needsMajority(err)
				}
				s.remark("removed site %s", remove)
			}
			if add != "" {
				if err := s.site.Post(s.ctx, "/v1/sites", model.SiteChange{ID: add}, &answer); err != nil {
					if remove != "" {
						s.remark("site %s is not added yet: finish with `alertnode sites add %[1]s`", add)
					}
					return needsMajority(err)
				}
				s.remark("added site %s, which is idle until it has started and caught up", add)
			}
			return present(s, answer, func(status model.Status) { siteTable(status).Print(s.stdout) })
		}
	}
}

// checkChange finds what would stop the second half of a replacement, before the first is done.
func (s *session) checkChange(remove, add string) error {
	if add == "" {
		return nil
	}
	if err := refusal.CheckSiteID(add); err != nil {
		return usagef("%v", err)
	}
	if remove == add {
		return usagef("to keep the ID %s, start the new machine with an empty data directory; it needs no command", add)
	}
	if remove == "" {
		return nil
	}
	var status model.Status
	if err := s.site.Get(s.ctx, "/v1/status", nil, &status); err != nil {
		return err
	}
	if slices.Contains(slices.Concat(status.Active, status.Uncertain, status.Idle), add) {
		return fmt.Errorf("site %s is already in the network", add)
	}
	return nil
}

func (s *session) refound(confirm string) error {
	if confirm == "" {
		var status model.Status
		if err := s.site.Get(s.ctx, "/v1/status", nil, &status); err != nil {
			return err
		}
		if status.Primary {
			return errors.New("a majority of the sites is in reach, so there is no need to refound")
		}
		s.remark("This keeps the sites in reach (%s), and shuts out the rest (%s).", list(status.Active), list(slices.Concat(status.Uncertain, status.Idle)))
		s.remark("Go on only if those are gone for good. If they still run, an object can get two owners.")
		if !isTerminal(s.stdin) {
			return usagef("to go on, repeat the command with --confirm %s", status.ID)
		}
		fmt.Fprintf(s.stderr, "Type this site's ID, %q, to go on: ", status.ID)
		line, _ := bufio.NewReader(s.stdin).ReadString('\n') // No answer is a no.
		if confirm = strings.TrimSpace(line); confirm != status.ID {
			return errors.New("not confirmed, so nothing was changed")
		}
	}
	return post(s, "/v1/refound", model.Refounding{Confirm: confirm}, func(status model.Status) {
		s.remark("refounded the network")
		siteTable(status).Print(s.stdout)
	})
}
