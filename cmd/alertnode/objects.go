package main

import (
	"cmp"
	"net/http"
	"strings"

	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func objectCommands() []command {
	return []command{{
		name: "note", args: "OBJECT TEXT...", summary: "Add a note to an object or an incident",
		about:   "Anyone may, also at a site that is cut off.",
		example: "alertnode note --by day-desk incident/ID \"Crew sent to the weir\"",
		setup: func(s *session) action {
			return s.writeFlags("/v1/notes", "noted", func(by string, args []string) any {
				return model.Note{Object: args[0], By: by, Text: strings.Join(args[1:], " ")}
			})
		},
	}, {
		name: "set", args: "OBJECT FIELD VALUE", summary: "Write a field of an object that you own",
		example: "alertnode set --by day-desk pump/7 speed high\nalertnode set --by day-desk -- gate/2 offset -0.5",
		setup: func(s *session) action {
			return s.writeFlags("/v1/fields", "set", func(by string, args []string) any {
				return model.Field{Object: args[0], By: by, Name: args[1], Value: args[2]}
			})
		},
	}, {
		name: "object", args: "OBJECT", summary: "Show an object's owner, fields and timeline",
		example: "alertnode object pump/7",
		setup: func(s *session) action {
			s.siteFlags()
			return func(args []string) error {
				return get(s, client.Path("/v1/objects", args[0]), nil, func(o model.Object) {
					s.detail("Object", o.Object)
					s.detail("Owner", cmp.Or(display.Owner(o.Owner), "nobody"))
					s.printFields(o.Fields)
					s.printTimeline(o.Timeline, o.Omitted)
				})
			}
		},
	}}
}

func (s *session) writeFlags(path, done string, request func(by string, args []string) any) action {
	by := s.byFlag()
	s.siteFlags()
	return func(args []string) error {
		name, err := by()
		if err != nil {
			return err
		}
		err = post(s, path, request(name, args), func(w model.Written) { s.say("%s, as event %s", done, w.Event) })
		if client.StatusOf(err) == http.StatusConflict {
			return exit{exitRefused, err.Error()}
		}
		return err
	}
}

func (s *session) printFields(fields []model.Field) {
	table := display.NewTable("FIELD,SET BY,VALUE")
	for _, f := range fields {
		table.Row(f.Name, display.Owner(&model.Owner{By: f.By, Site: f.Site}), f.Value)
	}
	s.section(table)
}
