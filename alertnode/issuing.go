package alertnode

import "alertnet/internal/issuing"

func (r *run) issuingSettings() issuing.Settings {
	settings := issuing.Settings{Authority: r.Config().Authority}
	if signer := r.Signer(); signer != nil {
		settings.Sign = signer.Sign
	}
	return settings
}
