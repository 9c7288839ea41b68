package compose

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/incident"
	"alertnet/internal/model"
)

// MaxEmbedded bounds the bytes of the files that travel in one alert, since each language carries them over every link.
const MaxEmbedded = 128 << 10

// details are the parts of a draft, other than areas and grades, that every language shares.
type details cap.Info

func parseDetails(d model.Draft, sent time.Time) (p details, err error) {
	p.ResponseType, p.Web = d.Response, d.Web
	switch clears := slices.Contains(d.Response, "AllClear"); {
	case clears && d.Kind != AllClear:
		return p, errors.New("response: AllClear would end the warning; send an all-clear instead")
	case d.Kind == AllClear && len(d.Response) > 0 && (!clears || len(d.Response) > 1):
		return p, errors.New("response: an all-clear has only the response AllClear")
	case d.Web != "" && !isLink(d.Web):
		return p, fmt.Errorf("web %.80q: want an address that begins with https:// or http://", d.Web)
	}
	if p.Expires, err = parseTime("expires", d.Expires, sent); err != nil {
		return p, err
	}
	if d.Expires != "" && !p.Expires.After(sent) {
		return p, fmt.Errorf("expires %.40q: that is not in the future", d.Expires)
	}
	if p.Onset, err = parseTime("onset", d.Onset, sent); err != nil {
		return p, err
	}
	if p.EventCode, err = parsePairs("event code", d.EventCodes); err != nil {
		return p, err
	}
	if p.Parameter, err = parsePairs("parameter", d.Parameters); err != nil {
		return p, err
	}
	p.Resource, err = parseAttachments(d.Attachments)
	return p, err
}

func (p details) apply(info *cap.Info, sent time.Time) error {
	replace(&info.ResponseType, p.ResponseType)
	replace(&info.EventCode, p.EventCode)
	replace(&info.Parameter, p.Parameter)
	replace(&info.Resource, p.Resource)
	info.Web = cmp.Or(p.Web, info.Web)
	info.Onset = cmp.Or(p.Onset, info.Onset)
	info.Expires = cmp.Or(p.Expires, info.Expires, sent.Add(incident.DefaultLifetime))
	if !p.Onset.Before(info.Expires) {
		return fmt.Errorf("onset: the alert expires before then, at %s", info.Expires.Format(time.RFC3339))
	}
	if !info.Effective.Before(info.Expires) {
		info.Effective = time.Time{}
	}
	if !info.Onset.Before(info.Expires) {
		info.Onset = time.Time{}
	}
	return nil
}

func replace[T any](list *[]T, given []T) {
	if len(given) > 0 {
		*list = slices.Clone(given)
	}
}

func parsePairs(field string, texts []string) (pairs []cap.Pair, err error) {
	for _, text := range texts {
		name, value, _ := strings.Cut(text, "=")
		pair := cap.Pair{ValueName: strings.TrimSpace(name), Value: strings.TrimSpace(value)}
		if pair.ValueName == "" || pair.Value == "" {
			return nil, fmt.Errorf("%s %.60q: want NAME=VALUE", field, text)
		}
		pairs = append(pairs, pair)
	}
	return pairs, nil
}

func isLink(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Host != "" && !strings.Contains(text, " ")
}

func parseAttachments(attachments []model.Attachment) (resources []cap.Resource, err error) {
	var embedded int64
	for _, given := range attachments {
		r := cap.Resource{ResourceDesc: strings.TrimSpace(given.Description), URI: strings.TrimSpace(given.URL)}
		data, err := base64.StdEncoding.DecodeString(given.Data)
		switch {
		case r.ResourceDesc == "":
			return nil, errors.New("attachments: each needs a description")
		case err != nil:
			return nil, fmt.Errorf("attachment %.60q: its data is not base64", r.ResourceDesc)
		case r.URI == "" && len(data) == 0:
			return nil, fmt.Errorf("attachment %.60q: give its url or its data", r.ResourceDesc)
		case len(data) == 0 && !isLink(r.URI):
			return nil, fmt.Errorf("attachment %.60q: want a url that begins with https:// or http://", r.ResourceDesc)
		}
		if u, err := url.Parse(r.URI); err == nil {
			r.MimeType = mime.TypeByExtension(path.Ext(u.Path))
		}
		if len(data) > 0 {
			r.DerefURI, r.Size = base64.StdEncoding.EncodeToString(data), int64(len(data))
			r.MimeType = cmp.Or(r.MimeType, http.DetectContentType(data))
		}
		r.MimeType = cmp.Or(strings.TrimSpace(given.MimeType), r.MimeType)
		if embedded += r.Size; embedded > MaxEmbedded {
			return nil, fmt.Errorf("attachments: at most %d KiB can travel in an alert; link to larger files", MaxEmbedded>>10)
		}
		resources = append(resources, r)
	}
	return resources, nil
}
