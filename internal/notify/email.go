package notify

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"alertnet/internal/setting"
	"alertnet/internal/web"
)

// maxSubjectBytes cuts a summary that names many warnings. The body has it whole.
const maxSubjectBytes = 700

// A partialError counts as a delivery, but shows in status.
type partialError struct{ error }

// A deferredError says that some addresses have the message, and that others may take it later.
type deferredError struct{ error }

// A rejectedError says that the server refused the message for good, for every address.
type rejectedError struct{ error }

// A mailer sends each message as one plain-text e-mail.
type mailer struct {
	Email
	host     string
	port     int
	password string
	tls      *tls.Config
	// reached holds, for up to maxQueued notifications, who has had one that others have not.
	reached map[string]*receipt
}

type receipt struct {
	since time.Time
	by    map[string]bool
}

func newMailer(e Email, caFile string) (*mailer, error) {
	m := &mailer{Email: e, reached: map[string]*receipt{}}
	var err error
	if m.host, m.port, err = e.hostPort(); err != nil {
		return nil, err
	}
	if m.password, err = e.Password.Read(); err != nil {
		return nil, fmt.Errorf("email.password: %w", err)
	}
	if m.tls, err = web.TLS(caFile); err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	m.tls.ServerName = m.host
	switch m.TLS = strings.ToLower(e.TLS); {
	case m.TLS != "":
	case m.port == 465:
		m.TLS = "implicit"
	case isLoopback(m.host):
		m.TLS = "none"
	default:
		m.TLS = "starttls"
	}
	return m, m.readToken()
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// send writes to each address apart, so that a mistyped one silences no other.
// Those already reached are skipped when a notification is retried.
func (m *mailer) send(ctx context.Context, note message) error {
	if err := m.readToken(); err != nil {
		return err
	}
	ids := note.parts
	if ids == nil {
		ids = []string{note.ID}
	}
	maps.DeleteFunc(m.reached, func(_ string, r *receipt) bool { return time.Since(r.since) > giveUpAfter })
	owed := slices.DeleteFunc(slices.Clone(m.To), func(to string) bool {
		return !slices.ContainsFunc(ids, func(id string) bool { return m.reached[id] == nil || !m.reached[id].by[to] })
	})
	taken, failures, mayMend := m.post(ctx, note, owed)
	switch {
	case len(taken) == 0 && len(owed) == len(m.To) && !mayMend:
		return rejectedError{m.discreet(failures)}
	case len(taken) == 0 && len(owed) == len(m.To):
		return m.discreet(failures)
	case mayMend && m.remember(ids, taken):
		return deferredError{m.discreet(failures)}
	}
	for _, id := range ids {
		delete(m.reached, id)
	}
	if len(failures) > 0 {
		return partialError{m.discreet(failures)}
	}
	return nil
}

// post reports which addresses took the message, and whether any of the others may later.
func (m *mailer) post(ctx context.Context, note message, addresses []string) (taken []string, failures []error, mayMend bool) {
	client, err := mail.NewClient(m.host, m.options(ctx)...)
	if err != nil {
		return nil, []error{err}, true
	}
	var connection *smtp.Client
	hangUp := func() {
		if connection != nil {
			_ = client.CloseWithSMTPClient(connection) // What has been taken stays taken.
			connection = nil
		}
	}
	defer hangUp()
	for _, to := range addresses {
		if connection == nil {
			if connection, err = client.DialToSMTPClientWithContext(ctx); err != nil {
				return taken, append(failures, err), true
			}
		}
		letter, err := m.compose(note, to)
		if err == nil {
			err = client.SendWithSMTPClient(connection, letter)
		}
		var refusal *mail.SendError
		answered := errors.As(err, &refusal) && refusal.ErrorCode() >= 400
		if letter.IsDelivered() {
			// Any error came after the server's 250.
			taken = append(taken, to)
		} else {
			failures = append(failures, fmt.Errorf("%s: %w", to, err))
			mayMend = mayMend || !answered || refusal.ErrorCode() < 500
		}
		if err != nil && (!answered || letter.IsDelivered()) {
			hangUp()
		}
	}
	return taken, failures, mayMend
}

// remember reports false if there is no room. Retrying would then send the same addresses a copy every minute.
func (m *mailer) remember(ids, addresses []string) bool {
	for _, id := range ids {
		if m.reached[id] == nil {
			if len(m.reached) >= maxQueued {
				return false
			}
			m.reached[id] = &receipt{time.Now(), map[string]bool{}}
		}
		for _, to := range addresses {
			m.reached[id].by[to] = true
		}
	}
	return true
}

// readToken runs for every attempt, since an access token lasts about an hour and another program renews it.
func (m *mailer) readToken() (err error) {
	if m.Token == (setting.Secret{}) {
		return nil
	}
	if m.password, err = web.Credential(m.Token); err != nil {
		return fmt.Errorf("email.token: %w", err)
	}
	return nil
}

func (m *mailer) compose(note message, to string) (*mail.Msg, error) {
	letter := mail.NewMsg()
	letter.Subject(clip(note.Data.Summary, maxSubjectBytes))
	letter.SetMessageIDWithValue(note.ID + "@alertnode.invalid")
	letter.SetUserAgent("alertnode")
	letter.SetGenHeader("Auto-Submitted", "auto-generated")
	letter.SetBodyString(mail.TypeTextPlain, note.text())
	return letter, errors.Join(letter.From(m.From), letter.To(to))
}

func (m *mailer) options(ctx context.Context) []mail.Option {
	options := []mail.Option{mail.WithPort(m.port), mail.WithTLSConfig(m.tls), mail.WithoutNoop(), mail.WithTLSPolicy(mail.NoTLS)}
	if deadline, set := ctx.Deadline(); set {
		options = append(options, mail.WithTimeout(max(time.Until(deadline), time.Millisecond)))
	}
	if m.TLS == "starttls" {
		options = append(options, mail.WithTLSPolicy(mail.TLSMandatory))
	}
	if m.EHLO != "" {
		options = append(options, mail.WithHELO(m.EHLO))
	}
	if m.Token != (setting.Secret{}) {
		options = append(options, mail.WithUsername(m.Username), mail.WithPassword(m.password), mail.WithSMTPAuth(mail.SMTPAuthXOAUTH2))
	} else if m.Username != "" {
		// PLAIN and LOGIN refuse to send a password in the clear, except to this machine.
		options = append(options, mail.WithUsername(m.Username), mail.WithPassword(m.password),
			mail.WithOpportunisticSMTPAuth(mail.SMTPAuthPlain, mail.SMTPAuthLogin, mail.SMTPAuthSCRAMSHA256, mail.SMTPAuthCramMD5))
	}
	// The library heeds a context only while it dials.
	return append(options, mail.WithDialContextFunc(func(dialing context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(dialing, network, address)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { conn.Close() })
		if m.TLS == "implicit" {
			return tls.Client(conn, m.tls), nil
		}
		return conn, nil
	}))
}

func (m *mailer) discreet(failures []error) error {
	text := errors.Join(failures...).Error()
	if m.password != "" {
		text = strings.ReplaceAll(text, m.password, "[password]")
	}
	return errors.New(oneLine(text))
}
