package main

import (
	"cmp"
	"encoding/json"

	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

func staffCommands() []command {
	return []command{{
		name: "staff add", args: "NAME", summary: "Add a person or a program, at every site",
		about: "The token or invitation is printed once. The first member turns credentials on at every site,\n" +
			"so make that one an admin. It needs a majority of the sites.",
		example: "alertnode staff add chief --role admin\nalertnode staff add ana --role operator --invite",
		setup: func(s *session) action {
			asked := s.appointmentFlags("operator")
			return func(args []string) error {
				asked.Name = args[0]
				return s.appoint("/v1/staff", asked)
			}
		},
	}, {
		name: "staff list", summary: "List the staff",
		example: "alertnode staff list",
		setup: func(s *session) action {
			s.siteFlags()
			return func([]string) error { return get(s, "/v1/staff", nil, s.printStaff) }
		},
	}, {
		name: "staff reset", args: "NAME", summary: "Replace a member's token or password, and perhaps their role",
		about: "The old one ends, with its sessions. If no admin can sign in, run `alertnode token add NAME --role admin`\n" +
			"on any site's own machine, and use that token for this command.",
		example: "alertnode staff reset ana --invite",
		setup: func(s *session) action {
			asked := s.appointmentFlags("")
			return func(args []string) error { return s.appoint(client.Path("/v1/staff", args[0])+"/reset", asked) }
		},
	}, {
		name: "staff remove", args: "NAME", summary: "Remove a member of staff, at every site",
		about:   "It also works at a site that is cut off: it holds there at once, and spreads later.",
		example: "alertnode staff remove ana",
		setup: func(s *session) action {
			s.siteFlags()
			return func(args []string) error {
				var answer json.RawMessage
				if err := s.site.Delete(s.ctx, client.Path("/v1/staff", args[0]), &answer); err != nil {
					return err
				}
				return present(s, answer, func(removal model.Removal) {
					if s.say("removed %s", removal.Name); !removal.Spread {
						s.remark("no majority has confirmed it: it holds at this site, and at each other once that hears of it")
					}
				})
			}
		},
	}}
}

func (s *session) appointmentFlags(role string) *model.Appointment {
	asked := new(model.Appointment)
	s.flags.StringVar(&asked.Role, "role", role, "the `ROLE`: viewer, operator, issuer or admin")
	s.flags.BoolVar(&asked.Invite, "invite", false, "give a one-time invitation to choose a password, in place of a token")
	s.flags.StringVar(&asked.Expires, "expires", "", "end the token after this `DURATION`, such as 90d (an invitation: 7d by default)")
	s.siteFlags()
	return asked
}

func (s *session) appoint(path string, asked *model.Appointment) error {
	if err := s.oneOf("role", "viewer", "operator", "issuer", "admin"); err != nil {
		return err
	}
	err := post(s, path, asked, func(c model.Credential) {
		if c.Invitation != "" {
			s.remark("%s (%s) enters this under \"I have an invitation\" in any site's console, by %s:", c.Name, c.Role, when(c.Expires))
		} else {
			s.remark("the token of %s (%s), which is not shown again:", c.Name, c.Role)
		}
		s.say("%s", cmp.Or(c.Token, c.Invitation))
	})
	if err == nil && s.options.Token == "" {
		s.remark("credentials are now on: every request to any site needs a token")
		if asked.Role != "admin" {
			s.remark("there is no admin yet: `alertnode token add NAME --role admin` on a site's machine makes one for that site")
		}
	}
	return needsMajority(err)
}

func (s *session) printStaff(answer model.Staff) {
	table := display.NewTable("NAME,ROLE,CREDENTIAL,ADDED,EXPIRES")
	for _, m := range answer.Staff {
		expires := "never"
		if !m.Expires.IsZero() {
			expires = when(m.Expires)
		}
		table.Row(m.Name, m.Role, m.Credential, when(m.Added), expires)
	}
	s.listing(table, "no staff")
}
