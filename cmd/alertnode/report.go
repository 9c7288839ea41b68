package main

import (
	"io"
	"net/url"
)

func reportCommand() command {
	return command{
		name: "report", args: "[INCIDENT]", summary: "Write who knew what, and when, as one HTML page",
		example: "alertnode report -o flood.html ID\nalertnode report --since 12h -o handover.html\nalertnode report --since 2026-03-01T18:00:00Z --until 2026-03-02T06:00:00Z -o night.html",
		setup: func(s *session) action {
			since := s.flags.String("since", "", "report on every incident since this `TIME`: a while ago such as 12h, or RFC 3339")
			until := s.flags.String("until", "", "end the period at this `TIME`, given as for --since (default: now)")
			file := s.flags.StringP("output", "o", "", "write to `FILE` (default: standard output; from a terminal, report-NAME.html)")
			s.siteFlags()
			return func(args []string) error {
				query, name := url.Values{}, "shift"
				switch {
				case *until != "" && *since == "":
					return usagef("--until goes with --since")
				case len(args) == 1 && *since == "":
					name = incidentID(args[0])
					query.Set("incident", name)
				case len(args) == 0 && *since != "":
					if query.Set("since", *since); *until != "" {
						query.Set("until", *until)
					}
				default:
					return usagef("name an incident, or give --since, but not both")
				}
				if !s.json {
					query.Set("format", "html")
					if *file == "" && isTerminal(s.stdout.Writer) {
						*file = "report-" + url.PathEscape(name) + ".html"
					}
				}
				s.site.Patience = longWalk
				return s.download("/v1/report", query, *file, copyAll)
			}
		},
	}
}

func copyAll(to io.Writer, from io.Reader) error {
	_, err := io.Copy(to, from)
	return err
}

// download passes an answer to a file, or to standard output, by way of transfer.
func (s *session) download(path string, query url.Values, file string, transfer func(io.Writer, io.Reader) error) error {
	defer s.interruptible()()
	source := &meteredReader{meter: s.newProgress()}
	err := s.save(file, func(to io.Writer) error {
		body, err := s.site.Open(s.ctx, path, query)
		if err != nil {
			return err
		}
		defer body.Close()
		source.Reader = body
		return transfer(to, source)
	})
	if source.meter.clear(); err == nil && file != "" && file != "-" {
		s.remark("wrote %s (%s)", file, size(source.total))
	}
	return err
}
