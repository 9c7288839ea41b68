package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func templateCommands() []command {
	return []command{{
		name: "template list", summary: "List the templates that all sites share",
		example: "alertnode template list",
		setup: func(s *session) action {
			s.siteFlags()
			return func([]string) error {
				return get(s, "/v1/templates", nil, func(answer model.Templates) {
					table := display.NewTable("NAME,EVENT,SEVERITY,BY,BLANKS")
					for _, t := range answer.Templates {
						table.Row(t.Name, t.Draft.Event, t.Draft.Severity, t.By, list(t.Blanks))
					}
					s.listing(table, "no templates")
				})
			}
		},
	}, {
		name: "template show", args: "NAME", summary: "Print a template, as a file that --draft reads",
		example: "alertnode template show river-flood > river-flood.json",
		setup:   setupTemplateShow,
	}, {
		name: "template save", args: "NAME", summary: "Add or replace a template, at every site",
		about:   "The flags are those of inject. Write {blanks} in their values, for inject --set to fill in.",
		example: "alertnode template save river-flood --by day-desk --event Flood --severity Severe --headline \"The {river} is flooding\"",
		setup:   setupTemplateSave,
	}, {
		name: "template remove", args: "NAME", summary: "Remove a template, at every site",
		example: "alertnode template remove --by day-desk river-flood",
		setup: func(s *session) action {
			by := s.byFlag()
			s.siteFlags()
			return func(args []string) error {
				name, err := by()
				if err != nil {
					return err
				}
				var answer json.RawMessage
				if err := s.site.Delete(s.ctx, client.Path("/v1/templates", args[0])+"?by="+url.QueryEscape(name), &answer); err != nil {
					return err
				}
				return present(s, answer, func(t model.Template) { s.say("removed the template %s", t.Name) })
			}
		},
	}}
}

func setupTemplateShow(s *session) action {
	s.siteFlags()
	return func(args []string) error {
		var all model.Templates
		if err := s.site.Get(s.ctx, "/v1/templates", nil, &all); err != nil {
			return err
		}
		i := slices.IndexFunc(all.Templates, func(t model.Template) bool { return strings.EqualFold(t.Name, strings.TrimSpace(args[0])) })
		if i < 0 {
			return fmt.Errorf("this site knows no template %q: see `alertnode template list`", args[0])
		}
		if s.json {
			return s.printJSON(all.Templates[i])
		}
		line, err := encodeJSON(all.Templates[i])
		var indented bytes.Buffer
		if err = cmp.Or(err, json.Indent(&indented, line, "", "  ")); err != nil {
			return err
		}
		_, err = fmt.Fprintln(s.stdout, strings.TrimSpace(indented.String()))
		return err
	}
}

func setupTemplateSave(s *session) action {
	flags := newDraftFlags()
	s.flags.AddFlagSet(flags.flags)
	by := s.byFlag()
	s.siteFlags()
	return func(args []string) (err error) {
		var template model.Template
		if template.By, err = by(); err != nil {
			return err
		}
		if template.Draft, err = flags.read(s.stdin); err != nil {
			return err
		}
		var answer json.RawMessage
		if err := s.site.Put(s.ctx, client.Path("/v1/templates", args[0]), template, &answer); err != nil {
			return err
		}
		return present(s, answer, func(t model.Template) {
			s.say("saved the template %s; its blanks: %s", t.Name, cmp.Or(list(t.Blanks), "none"))
		})
	}
}
