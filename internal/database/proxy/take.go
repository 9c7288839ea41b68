package proxy

import (
	"strconv"

	"alertnet/internal/database/capture"
)

// functions has the IDs that capture.FunctionsSQL gives, or zeros until they are first needed.
type functions struct{ take, mark uint32 }

func (f *functions) read(row [][]byte) {
	// A wrong ID fails when it is called.
	take, _ := strconv.ParseUint(string(row[0]), 10, 32)
	mark, _ := strconv.ParseUint(string(row[1]), 10, 32)
	f.take, f.mark = uint32(take), uint32(mark)
}

// taken is what a transaction has changed.
type taken struct {
	capture.Taken
	isolation  string
	unreadable error
}

// take gets the block's changes, along with the answers to whatever is queued. Unless they are many, one trip does it.
func (s *session) take() (*taken, *problem) {
	t := &taken{}
	if s.functions.take == 0 {
		s.server.own(capture.FunctionsSQL, request{row: s.functions.read})
		if p := s.await(); p != nil {
			return t, p
		}
	}
	s.server.call(s.functions.take, request{loud: true, result: func(answer []byte) {
		t.isolation, t.unreadable = t.AddFew(answer)
	}}, []byte(s.network.Key()))
	p := s.await()
	if p != nil && p.Code == codeNoFunction && p.Routine == "fetch_fp_info" {
		// The copy has been filled anew since the session began.
		s.functions, s.txn.lost = functions{}, true
		return t, conflict()
	}
	if p != nil || t.isolation != "" || t.unreadable != nil {
		return t, p
	}
	s.server.show("transaction_isolation", &t.isolation)
	// Otherwise the key would be in the call stack, which the client's deferred triggers can read.
	s.server.own("SET LOCAL log_parameter_max_length_on_error = 0", request{})
	s.server.own(capture.TakeSQL, request{loud: true, row: func(row [][]byte) {
		if t.unreadable == nil {
			t.unreadable = t.Add(row)
		}
	}}, s.network.Key())
	return t, s.await()
}
