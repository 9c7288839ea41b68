package alertnode

import "alertnet/internal/issuing"

func (r *run) issuingSettings() issuing.Settings {
	return issuing.Settings{Authority: r.Config().Authority}
}
