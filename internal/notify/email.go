package notify

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/wneessen/go-mail"

	"alertnet/internal/web"
)

// waitForStragglers bounds the retries for some addresses once others have the
// message, since the incident's later news waits behind it.
const waitForStragglers = 2 * time.Minute

// maxSubjectBytes cuts a summary that names many warnings. The body has it whole.
const maxSubjectBytes = 700

// A partialError counts as a delivery, but shows in status.
type partialError struct{ error }

// A mailer sends each message as one plain-text e-mail.
type mailer struct {
	Email
	host     string
	port     int
	password string
	tls      *tls.Config
	// reached holds who has had a message that others have not. Once it is full, they get duplicates.
	reached map[string]bool
}

func newMailer(e Email, caFile string) (*mailer, error) {
	m := &mailer{Email: e, reached: map[string]bool{}}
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
	case m.host == "localhost" || net.ParseIP(m.host).IsLoopback():
		m.TLS = "none"
	default:
		m.TLS = "starttls"
	}
	return m, nil
}

// send writes to each address apart, so that a mistyped one silences no other.
// Those already reached are skipped when the same message is retried.
func (m *mailer) send(ctx context.Context, note message) error {
	client, err := mail.NewClient(m.host, m.options(ctx)...)
	if err != nil {
		return err
	}
	connection, err := client.DialToSMTPClientWithContext(ctx)
	if err != nil {
		return m.discreet(err)
	}
	defer client.CloseWithSMTPClient(connection) //nolint:errcheck // The mail has been taken by then.

	var failures []error
	mayMend := false
	for _, to := range m.To {
		if m.reached[note.ID+to] {
			continue
		}
		letter, err := m.compose(note, to)
		if err == nil {
			err = client.SendWithSMTPClient(connection, letter)
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", to, err))
			var refusal *mail.SendError
			mayMend = mayMend || !errors.As(err, &refusal) || refusal.ErrorCode() < 500
		} else if len(m.reached) < maxQueued {
			m.reached[note.ID+to] = true
		}
	}
	if len(failures) == len(m.To) || mayMend && time.Since(note.Timestamp) < waitForStragglers {
		return m.discreet(errors.Join(failures...))
	}
	for _, to := range m.To {
		delete(m.reached, note.ID+to)
	}
	if len(failures) > 0 {
		return partialError{m.discreet(errors.Join(failures...))}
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
	if m.Username != "" {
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

func (m *mailer) discreet(err error) error {
	text := err.Error()
	if m.password != "" {
		text = strings.ReplaceAll(text, m.password, "[password]")
	}
	return errors.New(oneLine(text))
}
