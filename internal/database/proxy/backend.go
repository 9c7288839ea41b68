package proxy

import (
	"net"

	"github.com/jackc/pgx/v5/pgproto3"
)

// ownName is the name of the proxy's statement and portal, so that the client's unnamed ones stay as they are.
// Each statement is parsed afresh: the client can drop a prepared one, or replace it with one that shows the key.
const ownName = "alertnode proxy"

var (
	syncFrame         = encode(&pgproto3.Sync{})
	flushFrame        = encode(&pgproto3.Flush{})
	closeOwnStatement = encode(&pgproto3.Close{ObjectType: 'S', Name: ownName})
	closeOwnPortal    = encode(&pgproto3.Close{ObjectType: 'P', Name: ownName})
	bindOwnPortal     = encode(&pgproto3.Bind{DestinationPortal: ownName, PreparedStatement: ownName})
	executeOwnPortal  = encode(&pgproto3.Execute{Portal: ownName})
)

// The status in ReadyForQuery.
const (
	statusWithoutBlock = 'I'
	statusInBlock      = 'T'
	statusAborted      = 'E'
)

// A request is a message whose answer is awaited.
type request struct {
	kind byte
	// own says that the answer is the proxy's, not the client's.
	own bool
	// loud passes on the notices of an own request, which runs the client's triggers.
	loud bool
	// row receives an own request's rows.
	row func([][]byte)
	// result receives the answer to a function call.
	result func([]byte)
	// tag receives CommandComplete, in place of the client.
	tag func(frame)
	// undo is called if the request fails or is skipped.
	undo func()
	// shift is added to an error's position.
	shift int32
	// converts says that it is a BEGIN in a block that the client does not know of.
	converts bool
}

// syncs reports whether its answer ends with ReadyForQuery, even after an error.
func (r *request) syncs() bool { return r.kind == 'S' || r.kind == 'Q' || r.kind == 'F' }

// endsWith reports whether a message of that kind is the last answer.
func (r *request) endsWith(kind byte) bool {
	switch kind {
	case '1', '2', '3', 'Z':
		return true
	case 'T', 'n':
		return r.kind == 'D'
	case 'C', 'I', 's':
		return r.kind == 'E'
	}
	return false
}

// A backend is a session's connection to the server.
type backend struct {
	*inbox
	conn       net.Conn
	key        pgproto3.BackendKeyData
	parameters map[string]string
	// reported says that a parameter has been reported since the client last heard.
	reported bool
	// status is that of the last ReadyForQuery, and unsynced says that something has been sent since.
	status   byte
	unsynced bool
	unsent   []byte
	awaited  []request
}

func (b *backend) send(f frame, r request) {
	r.kind = f.kind()
	b.unsent, b.awaited = append(b.unsent, f...), append(b.awaited, r)
	b.unsynced = !r.syncs()
}

func (b *backend) sync() {
	if b.unsynced {
		b.send(syncFrame, request{own: true})
	}
}

// own queues a statement of the proxy's. The request's hooks apply to its execution.
func (b *backend) own(sql string, r request, parameters ...string) {
	bind := bindOwnPortal
	if len(parameters) > 0 {
		message := &pgproto3.Bind{DestinationPortal: ownName, PreparedStatement: ownName}
		for _, p := range parameters {
			message.Parameters = append(message.Parameters, []byte(p))
		}
		bind = encode(message)
	}
	// After an error the two are left behind, so they are closed before as well as after.
	for _, f := range []frame{closeOwnPortal, closeOwnStatement, encode(&pgproto3.Parse{Name: ownName, Query: sql}), bind} {
		b.send(f, request{own: true, undo: r.undo})
	}
	r.own = true
	b.send(executeOwnPortal, r)
	b.send(closeOwnPortal, request{own: true})
	b.send(closeOwnStatement, request{own: true})
}

// call queues a call of a function by its ID. Nothing is parsed or planned, and the client cannot put anything in its place.
func (b *backend) call(function uint32, r request, arguments ...[]byte) {
	r.own = true
	b.send(encode(&pgproto3.FunctionCall{Function: function, Arguments: arguments}), r)
}

// show queues the reading of a setting. Unlike a query, SHOW takes no snapshot.
func (b *backend) show(name string, value *string) {
	b.own("SHOW "+name, request{row: func(row [][]byte) { *value = string(row[0]) }})
}

// skip drops the requests that the server ignores after an error in the extended protocol: all before the next Sync.
func (b *backend) skip() {
	n := 0
	for n < len(b.awaited) && b.awaited[n].kind != 'S' {
		n++
	}
	for i := n - 1; i >= 0; i-- {
		if undo := b.awaited[i].undo; undo != nil {
			undo()
		}
	}
	if b.awaited = b.awaited[n:]; len(b.awaited) == 0 {
		b.send(syncFrame, request{own: true})
	}
}

// idle reports whether the server is in no transaction.
func (b *backend) idle() bool {
	return b.status == statusWithoutBlock && !b.unsynced && len(b.awaited) == 0
}
