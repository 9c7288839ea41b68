package main

import (
	"os"

	"alertnet/internal/auth"
	"alertnet/internal/display"
	"alertnet/internal/site"
)

func tokenCommands() []command {
	return []command{{
		name: "token add", args: "NAME", summary: "Make a token for one site's API and console",
		about:   "The token is printed once, and stored only as a hash. The first one turns credentials on.\nThe site may be running, or not yet made.",
		example: "alertnode token add day-desk --role operator --data /var/lib/alertnode",
		setup: func(s *session) action {
			role := s.flags.String("role", "operator", "its `ROLE`: a viewer reads, an operator also writes, an admin also changes the network")
			s.jsonFlag()
			return s.dataFlag(mayBeNew, func(dir string, args []string) error { return s.addToken(dir, args[0], *role) })
		},
	}, {
		name: "token list", summary: "List a site's tokens",
		example: "alertnode token list --data /var/lib/alertnode",
		setup: func(s *session) action {
			s.jsonFlag()
			return s.dataFlag(mustExist, func(dir string, _ []string) error {
				tokens, err := site.TokenFile(dir).List()
				if err != nil {
					return err
				} else if s.json {
					return s.printJSON(map[string]any{"tokens": tokens})
				}
				table := display.NewTable("NAME,ROLE,CREATED")
				for _, token := range tokens {
					table.Row(token.Name, token.Role, when(token.Created))
				}
				s.listing(table, "no tokens")
				return nil
			})
		},
	}, {
		name: "token revoke", args: "NAME", summary: "End a token, within a second at a running site",
		example: "alertnode token revoke day-desk --data /var/lib/alertnode",
		setup: func(s *session) action {
			return s.dataFlag(mustExist, func(dir string, args []string) error {
				if err := site.TokenFile(dir).Revoke(args[0]); err != nil {
					return err
				}
				s.say("revoked %s", args[0])
				return nil
			})
		},
	}}
}

func (s *session) addToken(dir, name, roleName string) error {
	role, err := auth.ParseRole(roleName)
	if err != nil {
		return usagef("%v", err)
	}
	file := site.TokenFile(dir)
	_, noDirectory := os.Stat(dir)
	_, noTokens := os.Stat(string(file))
	secret, err := file.Add(name, role)
	if err != nil {
		return err
	}
	if noDirectory != nil {
		s.remark("made the data directory %s", dir)
	}
	if noTokens != nil {
		s.remark("credentials are now on: every request to this site needs a token")
	}
	s.remark("the token of %s (%s), which is not shown again:", name, role)
	if s.json {
		return s.printJSON(map[string]any{"name": name, "role": role, "token": secret})
	}
	s.say("%s", secret)
	return nil
}
