package demo

import (
	"cmp"
	"os"

	"alertnet/internal/model"
	"alertnet/internal/signing"
)

// configureAuthority rewrites each site's file, and has the site read it.
func (s *story) configureAuthority(approval bool) error {
	for _, at := range s.sites {
		file, err := s.valley.configuration(settings{Site: at.id, Authority: true, Approval: approval})
		if err != nil {
			return err
		}
		if err := cmp.Or(os.WriteFile(s.configOf(at.id), file, 0o600), at.node.Reload()); err != nil {
			return err
		}
	}
	return nil
}

// submit composes a warning, and asks for its approval.
func (s *story) submit(at *site, path string, draft model.Draft) (submitted model.Submission, err error) {
	var composed model.Composed
	if err := at.Post(s.ctx, "/v1/compose", draft, &composed); err != nil {
		return submitted, err
	}
	err = at.Post(s.ctx, path+"/send", model.Sending{CAP: composed.CAP, By: draft.By}, &submitted)
	return submitted, err
}

func (s *story) approve() error {
	const path = "/v1/drafts/mill-bridge"
	author, approver := s.sites[0], s.sites[2]
	if err := signing.WriteTrial("Example Valley Flood Authority", s.path("authority.pem"), s.path("authority.key")); err != nil {
		return err
	}
	if err := s.configureAuthority(true); err != nil {
		return err
	}
	s.say("The sites reload their files, which name an authority, its key, and approval.")
	draft, err := s.submit(author, path, model.Draft{
		By: "control-room", Event: "Flood Warning", Category: "Met", Severity: "Severe", Urgency: "Expected", Certainty: "Likely", Expires: "12h",
		Language: "en-GB", Headline: "Flooding expected at Mill Bridge", Instruction: "Move to higher ground.", Area: "Mill Bridge", Circles: []string{"52.63,-2.49 2"},
		Translations: []model.Translation{{Language: "fr-FR", Event: "Alerte inondation", Headline: "Inondation attendue à Mill Bridge", Instruction: "Gagnez les hauteurs."}},
	})
	if err != nil {
		return err
	}
	err = s.await([]*site{approver}, func(at *site) (err error) {
		draft, err = fetch[model.Submission](s, at, path)
		return cmp.Or(err, expect(draft.State == model.Waiting && len(draft.Message.Alert.Info) == 2, "the draft is %s", draft.State))
	})
	if err != nil {
		return err
	}
	s.say("At site %s, %s submits a draft. It waits, and site %s reads:", draft.Site, draft.By, approver.id)
	for _, in := range draft.Message.Alert.Info {
		s.say("  %s  %s. %s", in.Language, in.Headline, in.Instruction)
	}
	if err := approver.Post(s.ctx, path+"/approve", model.Verdict{By: "west-desk", Digest: draft.Digest}, &draft); err != nil {
		return err
	}
	err = s.await(s.sites, func(at *site) error {
		sent, err := s.alert(at, draft.Alert)
		return cmp.Or(err, expect(sent.Signature == "verified", "the signature is %q: %s", sent.Signature, sent.SignatureReason))
	})
	if err != nil {
		return err
	}
	s.say("There %s approves exactly that text. It goes out as %s, and every site verifies its signature.", draft.DecidedBy, draft.Alert)
	_, err = s.submit(author, "/v1/drafts/lower-vale", model.Draft{
		By: "control-room", Event: "Flood Warning", Category: "Met", Severity: "Moderate", Urgency: "Future", Certainty: "Possible", Expires: "24h",
		Language: "en-GB", Headline: "Flooding is possible in Lower Vale", Instruction: "Prepare to move valuables upstairs.", Places: []string{"Lower Vale"},
		Translations: []model.Translation{{
			Language: "fr-FR", Event: "Alerte inondation", Headline: "Inondation possible à Lower Vale", Instruction: "Préparez-vous à monter vos biens à l'étage.",
		}},
	})
	if err != nil {
		return err
	}
	s.say("A second draft is left for you to approve. Approval is then turned off, so that you can send warnings alone.")
	return s.configureAuthority(false)
}
