// Package shelf keeps sensors' shelves in the register, so that one made at any site
// holds at all, and records who shelved, unshelved or forgot a sensor.
//
// A site that cannot write to the register shelves in the sensor's own state, as the
// first release did. A record replaces such a shelf. Shelves is safe for concurrent use.
package shelf

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
	"alertnet/internal/sensor"
	"alertnet/internal/sensor/query"
	"alertnet/internal/source"
)

// Shelves are the network's, as one site knows them.
type Shelves struct {
	host     *host.Host
	register *register.Register
	sensors  *sensor.Manager
	// elsewhere lists the rules by which other sites read a sensor.
	elsewhere func(sensor string) []string
}

// New makes a manager that has no rules yet follow the network's shelves.
func New(h *host.Host, r *register.Register, sensors *sensor.Manager, elsewhere func(sensor string) []string) *Shelves {
	s := &Shelves{h, r, sensors, elsewhere}
	sensors.Follow(s)
	return s
}

func keyOf(rule, name string) string { return url.QueryEscape(rule) + "/" + name }

// Of implements sensor.Shelves.
func (s *Shelves) Of(rule string) map[string]model.Shelf {
	shelves, prefix := map[string]model.Shelf{}, keyOf(rule, "")
	for _, r := range s.register.List(model.KindShelf) {
		if name, found := strings.CutPrefix(r.Key, prefix); found {
			shelves[name] = decode(r)
		}
	}
	return shelves
}

// decode takes a record that it cannot read for a shelf that has ended, so that the sensor warns.
func decode(r register.Record) (shelf model.Shelf) {
	if json.Unmarshal(r.Value, &shelf) != nil {
		return model.Shelf{}
	}
	return shelf
}

// InForce lists the sensors that are shelved, with nothing but their shelves.
func (s *Shelves) InForce() (shelved []model.Sensor) {
	now := time.Now()
	for _, r := range s.register.List(model.KindShelf) {
		escaped, name, _ := strings.Cut(r.Key, "/")
		rule, err := url.QueryUnescape(escaped)
		if shelf := decode(r); err == nil && now.Before(shelf.Until) {
			shelved = append(shelved, model.Sensor{Rule: rule, Sensor: name, Shelved: &shelf, Elsewhere: true})
		}
	}
	return shelved
}

// Shelve sets a sensor aside, and returns once that is stored.
func (s *Shelves) Shelve(ctx context.Context, asked model.Shelving, duration time.Duration) error {
	shelf, err := sensor.NewShelf(duration, asked.Reason, asked.By)
	if err != nil {
		return err
	}
	if s.onlyHere(ctx, asked) {
		return s.sensors.Shelve(asked.Rule, asked.Sensor, duration, asked.Reason, asked.By)
	}
	return s.put(ctx, asked, shelf, "shelved", fmt.Sprintf(" until %s: %s", shelf.Until.Format("2006-01-02 15:04 MST"), shelf.Reason))
}

// Unshelve lets every site judge a sensor again.
func (s *Shelves) Unshelve(ctx context.Context, asked model.Shelving) error {
	if s.onlyHere(ctx, asked) {
		return s.sensors.Unshelve(asked.Rule, asked.Sensor, asked.By)
	}
	// The record stays, to end a shelf that some site keeps for itself.
	return s.put(ctx, asked, model.Shelf{}, "unshelved", "")
}

// Forget drops a sensor at this site. Its shelf stays, since other sites may still read it.
func (s *Shelves) Forget(ctx context.Context, asked model.Shelving) error {
	rule, err := s.sensors.RuleOf(asked.Rule, asked.Sensor)
	switch {
	case errors.Is(err, sensor.ErrUnknown) && len(s.rulesElsewhere(asked)) > 0:
		err = fmt.Errorf("%w: forget it at the site that reads it", err)
	case err == nil && asked.KeepWarning:
		err = s.sensors.ForgetButWarn(rule, asked.Sensor, asked.By)
	case err == nil:
		err = s.sensors.Forget(rule, asked.Sensor, asked.By)
	}
	if err != nil {
		return err
	}
	return s.register.Journal(context.WithoutCancel(ctx), act(model.KindSensor, asked, rule, "forgotten", "forgot", ""))
}

// onlyHere reports whether no other site could learn of a change.
func (s *Shelves) onlyHere(ctx context.Context, asked model.Shelving) bool {
	if s.host.CheckListed() != nil {
		// A change here would not replace a record, so that is left to be refused.
		rule, _ := s.sensors.RuleOf(asked.Rule, asked.Sensor)
		_, recorded := s.register.Get(model.KindShelf, keyOf(rule, asked.Sensor))
		return !recorded
	}
	return s.host.AwaitLevel(ctx, 2, "shelves for the whole network need") != nil && ctx.Err() == nil
}

func (s *Shelves) put(ctx context.Context, asked model.Shelving, shelf model.Shelf, done, detail string) error {
	rule, err := s.ruleOf(ctx, asked)
	if err != nil {
		return err
	}
	value, err := json.Marshal(shelf)
	if err != nil {
		return err
	}
	record := register.Record{
		Act: act(model.KindShelf, asked, rule, done, done, detail),
		Key: keyOf(rule, asked.Sensor), Value: value, Keep: s.host.Now().Add(sensor.MaxShelf + 24*time.Hour),
	}
	if err := s.register.Put(ctx, record, nil); err != nil {
		return err
	}
	s.host.Log.WithField("rule", rule).WithField("sensor", asked.Sensor).WithField("by", record.By).WithField("reason", shelf.Reason).Info("sensor " + done)
	return nil
}

func act(kind string, asked model.Shelving, rule, result, verb, detail string) register.Act {
	by := query.Text(asked.By)
	return register.Act{
		Kind: kind, By: by, Result: result,
		Summary: fmt.Sprintf("%s %s sensor %s of rule %s%s", cmp.Or(by, "someone"), verb, asked.Sensor, rule, detail),
	}
}

func (s *Shelves) rulesElsewhere(asked model.Shelving) []string {
	return slices.DeleteFunc(s.elsewhere(asked.Sensor), func(rule string) bool { return asked.Rule != "" && rule != asked.Rule })
}

// ruleOf finds the rule that is meant. The name of a sensor that no site has told of cannot be
// checked, so it is taken on trust, unless this site runs the rule and a slip is more likely.
func (s *Shelves) ruleOf(ctx context.Context, asked model.Shelving) (string, error) {
	rule, unknown := s.sensors.RuleOf(asked.Rule, asked.Sensor)
	if !errors.Is(unknown, sensor.ErrUnknown) {
		return rule, unknown
	}
	shelved := slices.DeleteFunc(s.InForce(), func(one model.Sensor) bool {
		return one.Sensor != asked.Sensor || asked.Rule != "" && one.Rule != asked.Rule
	})
	if len(shelved) == 1 {
		return shelved[0].Rule, nil
	}
	if rules := s.rulesElsewhere(asked); len(rules) == 1 {
		return rules[0], nil
	} else if len(rules) > 1 {
		return "", fmt.Errorf("%w: rules %q and %q both have a sensor %q: name the rule", sensor.ErrInvalid, rules[0], rules[1], asked.Sensor)
	}
	sites, err := host.Ask(ctx, s.host.Loop, func() int { return len(s.host.Engine.Core.Sites()) })
	switch runs := slices.ContainsFunc(s.sensors.Health(), func(h source.Health) bool { return h.Name == asked.Rule }); {
	case err != nil || sites < 2:
		return "", cmp.Or(err, unknown)
	case asked.Rule == "":
		return "", fmt.Errorf("%w: if another site reads it, name its rule", unknown)
	case runs && !asked.Elsewhere:
		return "", fmt.Errorf("%w: if a site that is out of reach reads it, say so with elsewhere", unknown)
	}
	return asked.Rule, cmp.Or(refusal.CheckName("rule", asked.Rule), refusal.CheckName("sensor", asked.Sensor))
}
