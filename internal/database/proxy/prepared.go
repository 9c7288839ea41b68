package proxy

import (
	"maps"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"
)

// maxPrepared bounds the bytes of a session's prepared statements, and apart from those, of its portals.
const maxPrepared = 64 << 20

// entrySize is roughly what the proxy keeps for a statement or portal, beyond its text.
const entrySize = 256

// prepared follows the client's prepared statements and portals. A rollback does not undo Parse or
// Close, so after a replay the server may hold other statements than the client believes. They are
// put right when they are next used.
type prepared struct {
	// known has each statement's Parse as the client believes it, and loaded as the server has it.
	known, loaded map[string]*input
	// before has what known had when the transaction began, for the names that it has touched.
	before     map[string]*input
	size       int
	portals    map[string]*command
	portalSize int
}

func newPrepared() prepared {
	return prepared{known: map[string]*input{}, loaded: map[string]*input{}, before: map[string]*input{}, portals: map[string]*command{}}
}

func (p *prepared) begin() {
	clear(p.before)
	clear(p.portals)
	p.portalSize = 0
}

func (p *prepared) portal(name string) *command {
	if c := p.portals[name]; c != nil {
		return c
	}
	return unknownCommand
}

func (p *prepared) command(name string) *command {
	if parse := p.known[name]; parse != nil {
		return parse.command
	}
	return unknownCommand
}

func put(statements map[string]*input, name string, parse *input) {
	if parse == nil {
		delete(statements, name)
	} else {
		statements[name] = parse
	}
}

func (p *prepared) believe(name string, parse *input) {
	old := p.known[name]
	if _, touched := p.before[name]; !touched && len(p.before) <= maxRecorded/entrySize {
		p.before[name] = old
	}
	if old != nil && name != "" {
		p.size -= len(old.frame) + entrySize
	}
	if parse != nil && name != "" {
		p.size += len(parse.frame) + entrySize
	}
	put(p.known, name, parse)
}

// set notes a Parse or, with nil, a Close that is being sent. It returns how to take that back.
func (p *prepared) set(name string, parse *input) (undo func()) {
	known, loaded := p.known[name], p.loaded[name]
	p.believe(name, parse)
	put(p.loaded, name, parse)
	return func() {
		p.believe(name, known)
		put(p.loaded, name, loaded)
	}
}

func (p *prepared) dropUnnamed() {
	if p.known[""] != nil || p.loaded[""] != nil {
		p.set("", nil)
	}
}

// deallocated follows a statement that has run, if it drops prepared statements.
func (p *prepared) deallocated(c *command) {
	name := c.lead[1]
	if name == "prepare" {
		name = c.lead[2]
	}
	switch {
	case name == "all" && (c.lead[0] == "deallocate" || c.lead[0] == "discard"):
		for name := range p.known {
			if name != "" {
				p.set(name, nil)
			}
		}
	case c.lead[0] == "deallocate":
		p.set(strings.Trim(name, `"`), nil)
	}
}

// align gives the server the statement that the client believes it has.
func (p *prepared) align(server *backend, name string) {
	known, loaded := p.known[name], p.loaded[name]
	if known == loaded {
		return
	}
	server.send(encode(&pgproto3.Close{ObjectType: 'S', Name: name}), request{own: true, undo: func() { put(p.loaded, name, loaded) }})
	if put(p.loaded, name, known); known != nil {
		server.send(known.frame, request{own: true, undo: func() { delete(p.loaded, name) }})
	}
}

// rewind goes back to the transaction's start. It returns how to come forward again.
func (p *prepared) rewind() (restore func()) {
	known, portals := map[string]*input{}, maps.Clone(p.portals)
	back := func() {
		for name, parse := range p.before {
			p.believe(name, parse)
		}
	}
	for name := range p.before {
		known[name] = p.known[name]
	}
	back()
	clear(p.portals)
	return func() {
		back()
		for name, parse := range known {
			p.believe(name, parse)
		}
		p.portals = portals
	}
}

// extended queues a Parse, Bind, Describe or Close.
func (s *session) extended(in input) *problem {
	var r request
	p := &s.prepared
	if p.size > maxPrepared && in.kind == 'P' || p.portalSize > maxPrepared && in.kind == 'B' {
		return s.refuse(newProblem(codeLimit, "the session has too many prepared statements or portals", "Close those that it no longer needs."))
	}
	switch in.kind {
	case 'P':
		if problem := s.catchUp(in.command); problem != nil {
			return problem
		}
		name, _ := in.frame.texts(0)
		if name != "" {
			p.align(&s.server, name)
		}
		r.undo = p.set(name, &in)
	case 'B':
		portal, name := in.frame.texts(0)
		if problem := s.catchUp(p.command(name)); problem != nil {
			return problem
		}
		p.align(&s.server, name)
		old := p.portals[portal]
		if old == nil {
			p.portalSize += len(portal) + entrySize
		}
		p.portals[portal], r.undo = p.command(name), func() { p.portals[portal] = old }
	default:
		name, _ := in.frame.texts(1)
		switch ofStatement := len(in.frame.body()) > 0 && in.frame.body()[0] == 'S'; {
		case ofStatement && in.kind == 'D':
			p.align(&s.server, name)
		case ofStatement:
			r.undo = p.set(name, nil)
		case in.kind == 'C' && p.portals[name] != nil:
			delete(p.portals, name)
			p.portalSize -= len(name) + entrySize
		}
	}
	s.server.send(in.frame, r)
	return nil
}
