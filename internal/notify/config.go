package notify

import (
	"errors"
	"fmt"
	"net"
	"net/mail"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"alertnet/internal/alert/filter"
	"alertnet/internal/setting"
	"alertnet/internal/web"
)

const (
	defaultTimeout = 15 * time.Second
	maxNameBytes   = 64
	maxSteps       = 16
)

// A Receiver is somewhere to send notifications: one of a webhook, an e-mail
// address and a command. Sites that give a receiver the same name share it.
type Receiver struct {
	Name string `yaml:"name"`
	// Person says whose phone or mailbox this is.
	Person string `yaml:"person"`
	// OnCall has it paged only at its person's turn on the rota.
	OnCall bool `yaml:"on_call"`

	Webhook string `yaml:"webhook"`
	// WebhookFrom replaces Webhook where the URL itself is a secret.
	WebhookFrom setting.Secret `yaml:"webhook_from"`
	// Secret signs webhooks; Token is sent with them as a bearer token.
	Secret      setting.Secret `yaml:"secret"`
	Token       setting.Secret `yaml:"token"`
	Template    string         `yaml:"template"`
	ContentType string         `yaml:"content_type"`
	// Service names a ready-made body, in place of Template.
	Service string `yaml:"service"`

	Email   *Email   `yaml:"email"`
	Command []string `yaml:"command"`

	CAFile  string           `yaml:"ca_file"`
	Timeout setting.Duration `yaml:"timeout"`

	Filter filter.Config `yaml:",inline"`
	// Statuses are the CAP statuses wanted; by default only Actual.
	Statuses []string `yaml:"statuses"`
	// Events are the kinds wanted; by default all but Taken, Handed and DraftWaits.
	Events []string `yaml:"events"`
	// HandedTo limits Handed to the given people.
	HandedTo []string `yaml:"handed_to"`
	// UnownedAfter lists the escalation steps, counted from when an incident lacked an owner.
	UnownedAfter []setting.Duration `yaml:"unowned_after"`
	// Gather says whether a burst may be sent as one message; by default it may.
	Gather *bool `yaml:"gather"`

	// Console is the address that links begin with. Without it there are none.
	Console string `yaml:"-"`
	// TakePath gives the rest of the link with which a person takes an incident, or "". It may be nil.
	TakePath func(person, incident string) string `yaml:"-"`
}

// Email says how to reach a mail server and whom to write to.
type Email struct {
	Server   string         `yaml:"server"`
	From     string         `yaml:"from"`
	To       []string       `yaml:"to"`
	Username string         `yaml:"username"`
	Password setting.Secret `yaml:"password"`
	// Token replaces Password with an OAuth 2 access token, for XOAUTH2.
	Token setting.Secret `yaml:"token"`
	// EHLO is the name to greet the server with; by default the machine's.
	EHLO string `yaml:"ehlo"`
	// TLS is starttls, implicit or none.
	TLS string `yaml:"tls"`
}

// A Kind is the reason for a notification.
type Kind string

// The kinds of notification.
const (
	Opened    Kind = "opened"
	Worse     Kind = "worse"
	Added     Kind = "added"
	Spread    Kind = "spread"
	Displaced Kind = "displaced"
	Taken     Kind = "taken"
	Handed    Kind = "handed"
	Unowned   Kind = "unowned"
	Orphaned  Kind = "orphaned"
	Ended     Kind = "ended"
	SiteIdle  Kind = "idle"
	Trial     Kind = "test"
	// EndedHere is sent as Ended. It has a kind of its own in records because a site of the first
	// release would take Ended for the whole incident's, and then page it as opened again.
	EndedHere Kind = "ended-here"
)

func (k Kind) heardAs() Kind {
	if k == EndedHere {
		return Ended
	}
	return k
}

var (
	routedKinds = []string{
		string(Opened), string(Added), string(Spread), string(Worse), string(Unowned),
		string(Orphaned), string(Displaced), string(Ended), string(SiteIdle), string(Taken), string(Handed),
		string(DraftWaits), string(Emergency), string(Withheld), string(ClockApart),
	}
	capStatuses = []string{"Actual", "Exercise", "Test", "System", "Draft"}
	tlsModes    = []string{"starttls", "implicit", "none"}
)

// Validate reports every mistake as a setting.Problem. It reads no secret.
func (r Receiver) Validate() error {
	problems := []error{
		r.Filter.Validate(), r.checkChannel(), r.checkService(), r.checkSteps(), r.checkOnCall(),
		checkChoices("statuses", capStatuses, r.Statuses...), checkChoices("events", routedKinds, r.Events...),
	}
	if len(r.HandedTo) > 0 && !containsFold(r.Events, string(Handed)) {
		problems = append(problems, setting.Invalid("handed_to", "add handed to events"))
	}
	if r.Person != "" {
		problems = append(problems, checkName("person", r.Person))
	}
	return errors.Join(append(problems, checkName("name", r.Name))...)
}

func checkName(key, name string) error {
	if strings.TrimSpace(name) == "" || len(name) > maxNameBytes || strings.ContainsFunc(name, unicode.IsControl) {
		return setting.Invalid(key, "give a name of at most %d bytes, on one line", maxNameBytes)
	}
	return nil
}

func (r Receiver) checkChannel() error {
	var problems []error
	channels := 0
	if r.Webhook != "" {
		channels++
		if _, err := web.ParseURL(r.Webhook); err != nil {
			problems = append(problems, setting.Invalid("webhook", "%v", err))
		}
	}
	if r.WebhookFrom != (setting.Secret{}) {
		channels++
	}
	if channels == 0 && r.keyedURL() != "" {
		channels++
	}
	if channels == 0 && (r.Template != "" || r.ContentType != "" || r.Secret != setting.Secret{} || r.Token != setting.Secret{}) {
		problems = append(problems, setting.Invalid("name", "template, content_type, secret and token need a webhook"))
	}
	if _, err := newBody(r.Template, r.ContentType); err != nil {
		problems = append(problems, err)
	}
	if r.Email != nil {
		channels++
		problems = append(problems, r.Email.check())
	}
	if len(r.Command) > 0 {
		channels++
		if r.Command[0] == "" {
			problems = append(problems, setting.Invalid("command", "the first item must name a program"))
		}
	}
	if channels != 1 {
		problems = append(problems, setting.Invalid("name", "give exactly one of webhook, webhook_from, email and command"))
	}
	return errors.Join(problems...)
}

func (r Receiver) checkSteps() error {
	if len(r.UnownedAfter) > maxSteps {
		return setting.Invalid("unowned_after", "give at most %d steps", maxSteps)
	}
	var previous setting.Duration
	for i, step := range r.UnownedAfter {
		if step <= previous {
			return setting.Invalid(fmt.Sprintf("unowned_after.%d", i), "each step must be longer than zero and than the one before")
		}
		previous = step
	}
	if len(r.UnownedAfter) == 0 && !r.OnCall && containsFold(r.Events, string(Unowned)) {
		return setting.Invalid("events", "unowned needs steps, such as unowned_after: [10m, 30m]")
	}
	return nil
}

func (e Email) check() error {
	var problems []error
	if _, _, err := e.hostPort(); err != nil {
		problems = append(problems, setting.Invalid("email.server", "%v", err))
	}
	if _, err := mail.ParseAddress(e.From); err != nil {
		problems = append(problems, setting.Invalid("email.from", "%q is not an e-mail address", e.From))
	}
	if len(e.To) == 0 {
		problems = append(problems, setting.Invalid("email.to", "give at least one address"))
	}
	for i, to := range e.To {
		if _, err := mail.ParseAddress(to); err != nil {
			problems = append(problems, setting.Invalid(fmt.Sprintf("email.to.%d", i), "%q is not an e-mail address", to))
		}
	}
	if e.TLS != "" {
		problems = append(problems, checkChoices("email.tls", tlsModes, e.TLS))
	}
	switch host, _, _ := e.hostPort(); {
	case e.Token == setting.Secret{}:
		if (e.Username == "") != (e.Password == setting.Secret{}) {
			problems = append(problems, setting.Invalid("email.username", "give both username and password, or neither"))
		}
	case e.Username == "" || e.Password != setting.Secret{}:
		problems = append(problems, setting.Invalid("email.token", "give it with a username, and without a password"))
	case strings.EqualFold(e.TLS, "none") && !isLoopback(host):
		problems = append(problems, setting.Invalid("email.token", "it would cross the network in the clear: set tls to starttls or implicit"))
	}
	if len(e.EHLO) > 255 || strings.ContainsFunc(e.EHLO, func(r rune) bool { return r <= ' ' || r > '~' }) {
		problems = append(problems, setting.Invalid("email.ehlo", "want a host name, such as north.example.org"))
	}
	return errors.Join(problems...)
}

func (e Email) hostPort() (string, int, error) {
	host, digits, _ := net.SplitHostPort(e.Server)
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || host == "" || port == 0 {
		return "", 0, errors.New("want HOST:PORT, such as mail.example.org:587")
	}
	return host, int(port), nil
}

func checkChoices(key string, choices []string, given ...string) error {
	for _, text := range given {
		if !containsFold(choices, text) {
			return setting.Invalid(key, "%q: want one of %s", text, strings.Join(choices, ", "))
		}
	}
	return nil
}

func containsFold(list []string, text string) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, text) })
}
