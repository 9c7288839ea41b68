package api

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
)

// The first release ignored unknown parameters and fields, so a request that has them
// is refused only if it asks to be. Otherwise the answer names them.
const (
	ignoredHeader = "Alertnode-Ignored"
	// maxIgnored and maxIgnoredBytes bound the names that one answer repeats.
	maxIgnored, maxIgnoredBytes = 16, 64
)

type answerHeaderKey struct{}

// checkQuery also lets readJSON reach the answer's header.
func checkQuery(route route, w http.ResponseWriter, r *http.Request) (*http.Request, error) {
	if !strings.HasPrefix(route.path, "/v1/") {
		return r, nil
	}
	var unknown []string
	for pair := range strings.SplitSeq(r.URL.RawQuery, "&") {
		// A pair that cannot be read, such as one with a semicolon, is ignored too.
		values, err := url.ParseQuery(pair)
		if name, _, _ := strings.Cut(pair, "="); err != nil {
			unknown = append(unknown, name)
		}
		for name := range values {
			if !slices.Contains(strings.Fields(route.query), name) {
				unknown = append(unknown, name)
			}
		}
	}
	if _, isMedia := route.takes.(string); route.takes != nil && !isMedia {
		r = r.WithContext(context.WithValue(r.Context(), answerHeaderKey{}, w.Header()))
	}
	return r, ignore(w.Header(), r, "parameter", unknown)
}

func ignore(answer http.Header, r *http.Request, what string, names []string) error {
	if len(names) > 0 && strings.Contains(strings.ToLower(r.Header.Get("Prefer")), "handling=strict") {
		return invalid("this site does not know the %s %.*q: check its spelling, and the site's version", what, maxIgnoredBytes, names[0])
	}
	for _, name := range names {
		name = url.QueryEscape(fmt.Sprintf("%.*s", maxIgnoredBytes, name))
		if said := answer[ignoredHeader]; answer != nil && len(said) < maxIgnored && !slices.Contains(said, name) {
			answer.Add(ignoredHeader, name)
		}
	}
	return nil
}

// decodeExactly is the quick way for a body with nothing wrong in it.
func decodeExactly(body []byte, into any) bool {
	in := json.NewDecoder(bytes.NewReader(body))
	in.DisallowUnknownFields()
	return in.Decode(into) == nil && len(bytes.TrimSpace(body[in.InputOffset():])) == 0
}

func checkFields(r *http.Request, body []byte, into any) error {
	var value any
	_ = json.Unmarshal(body, &value) // It has been read once already.
	answer, _ := r.Context().Value(answerHeaderKey{}).(http.Header)
	return ignore(answer, r, "field", unknownFields(nil, "", value, reflect.TypeOf(into)))
}

func unknownFields(found []string, path string, value any, t reflect.Type) []string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if items, isList := value.([]any); isList && t.Kind() == reflect.Slice {
		for _, item := range items {
			found = unknownFields(found, path, item, t.Elem())
		}
	}
	members, _ := value.(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if member, known := memberType(t, name); known {
			found = unknownFields(found, path+name+".", members[name], member)
		} else if len(found) < maxIgnored && !slices.Contains(found, path+name) {
			found = append(found, path+name)
		}
	}
	return found
}

func memberType(t reflect.Type, name string) (reflect.Type, bool) {
	if t.Kind() == reflect.Map {
		return t.Elem(), true
	} else if t.Kind() != reflect.Struct {
		return t, true
	}
	for _, field := range reflect.VisibleFields(t) {
		if tag, _, _ := strings.Cut(field.Tag.Get("json"), ","); strings.EqualFold(tag, name) || tag == "" && strings.EqualFold(field.Name, name) {
			return field.Type, true
		}
	}
	return nil, false
}

// namingIgnored returns a JSON object with the field "ignored" put first, for those who read no headers.
func namingIgnored(body any, escaped []string) any {
	data, err := json.Marshal(body)
	if err != nil || !bytes.HasPrefix(data, []byte(`{"`)) {
		return body
	}
	names := make([]string, len(escaped))
	for i, name := range escaped {
		names[i], _ = url.QueryUnescape(name)
	}
	list, _ := json.Marshal(names)
	return json.RawMessage(fmt.Appendf(nil, `{"ignored":%s,%s`, list, data[1:]))
}
