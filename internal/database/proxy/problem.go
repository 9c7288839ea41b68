package proxy

import (
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"alertnet/internal/database/change"
	"alertnet/internal/refusal"
)

// PostgreSQL's SQLSTATE codes.
const (
	codeConnection     = "08006"
	codeUnknownOutcome = "08007"
	codeProtocol       = "08P01"
	codeUnsupported    = "0A000"
	codeBadValue       = "22023"
	codeInBlock        = "25001"
	codeReadOnly       = "25006"
	codeNoBlock        = "25P01"
	codeAborted        = "25P02"
	codeLogin          = "28000"
	codeHiddenCommit   = "2D000"
	codeNoPortal       = "34000"
	codeNoSavepoint    = "3B001"
	codeNoDatabase     = "3D000"
	codeSerialization  = "40001"
	codeSyntax         = "42601"
	codeNoFunction     = "42883"
	codeTooMany        = "53300"
	codeLimit          = "54000"
	codeCanceled       = "57014"
	codeNotNow         = "57P03"
)

// A problem is an error as a client hears it.
type problem struct{ pgproto3.ErrorResponse }

func (p *problem) Error() string { return p.Message + " (SQLSTATE " + p.Code + ")" }

func newProblem(code, message, hint string) *problem {
	return &problem{pgproto3.ErrorResponse{Severity: "ERROR", SeverityUnlocalized: "ERROR", Code: code, Message: message, Hint: hint}}
}

func decodeProblem(f frame) *problem {
	var p problem
	if err := p.Decode(f.body()); err != nil {
		return newProblem(codeProtocol, "the server's error cannot be read: "+err.Error(), "")
	}
	return &p
}

func (p *problem) fatal() bool {
	return p.SeverityUnlocalized == "FATAL" || p.SeverityUnlocalized == "PANIC"
}

// lastWords is what a client is told when err ends its session.
func lastWords(err error) frame {
	p := newProblem(codeConnection, "alertnode cannot reach this site's database server: "+err.Error(), "")
	if known, ok := errors.AsType[*problem](err); ok {
		*p = *known
	}
	if !p.fatal() {
		p.Severity, p.SeverityUnlocalized = "FATAL", "FATAL"
	}
	return encode(p)
}

// hide removes the traces of the proxy's own statement. A client can have the server quote parameters in errors.
func (p *problem) hide(key string) {
	if i := strings.Index(p.Where, `SQL statement "SET CONSTRAINTS`); i >= 0 {
		p.Where = strings.TrimSpace(p.Where[:i])
	}
	if i := strings.Index(p.Where, ownName); i >= 0 {
		p.Where = p.Where[:max(0, strings.LastIndexByte(p.Where[:i], '\n'))]
	}
	if key != "" {
		for _, text := range []*string{&p.Message, &p.Detail, &p.Where, &p.InternalQuery} {
			*text = strings.ReplaceAll(*text, key, "...")
		}
	}
	p.Position = 0
}

func conflict() *problem {
	p := newProblem(codeSerialization, "could not serialize access due to concurrent update", "The transaction might succeed if retried.")
	p.Detail = "A transaction that was ordered earlier, at this site or another, needed the same rows or tables."
	return p
}

func outsideBlock(what string) *problem {
	return newProblem(codeNoBlock, what+" can only be used in transaction blocks", "")
}

var noTransaction = encode(&pgproto3.NoticeResponse{Severity: "WARNING", SeverityUnlocalized: "WARNING",
	Code: codeNoBlock, Message: "there is no transaction in progress"})

var (
	errCanceled = errors.New("canceling statement due to user request")
	errTimeout  = errors.New("canceling statement due to statement timeout")
)

// notServed explains why a transaction could not begin.
func notServed(ctx context.Context, err error) *problem {
	if ctx.Err() != nil {
		p := newProblem(codeCanceled, context.Cause(ctx).Error(), "")
		p.Detail = "It was waiting for this site's copy to be up to date."
		return p
	}
	return newProblem(codeNotNow, err.Error(), "See `alertnode database status`.")
}

// notCommitted explains a commit's fate. Whatever is not known to be a failure is unknown.
func notCommitted(ctx context.Context, err error) *problem {
	switch {
	case errors.Is(err, change.ErrUnknown):
	case errors.Is(err, change.ErrConflict):
		return conflict()
	case errors.Is(err, change.ErrNoMajority) && ctx.Err() != nil:
		p := newProblem(codeCanceled, context.Cause(ctx).Error(), "")
		p.Detail = "The transaction was not committed: " + err.Error() + "."
		return p
	case errors.Is(err, refusal.ErrInvalid):
		return newProblem(codeLimit, err.Error(), "")
	case errors.Is(err, change.ErrNoMajority), errors.Is(err, change.ErrStopped), errors.Is(err, refusal.ErrUnavailable):
		return newProblem(codeReadOnly, "the transaction was not committed: "+err.Error(),
			"Write through another site, or try again later. See `alertnode database status`.")
	}
	p := newProblem(codeUnknownOutcome, change.ErrUnknown.Error(), "It may yet take effect at every site. Look for its rows before you run it again.")
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if err.Error() != p.Message {
		p.Detail = "The wait for its commit ended: " + err.Error() + "."
	}
	return p
}
