package notify

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/pager"
	"alertnet/internal/setting"
	"alertnet/internal/web"
)

// A webhook posts messages as Standard Webhooks describes.
type webhook struct {
	url   *url.URL
	keys  [][]byte
	token string
	body  *body
	// service, if set, replaces body.
	service *pager.Service
	client  *http.Client
	// secrets is all that a refusal must not repeat.
	secrets string
}

func newWebhook(r Receiver) (*webhook, error) {
	w := &webhook{service: pager.Named(r.Service)}
	address, err := r.WebhookFrom.Read()
	if r.WebhookFrom == (setting.Secret{}) {
		address = cmp.Or(r.Webhook, r.keyedURL())
	}
	if err == nil {
		w.url, err = web.ParseURL(address)
	}
	if err != nil {
		return nil, fmt.Errorf("webhook_from: %w", err)
	}
	secret, err := web.Credential(r.Secret)
	if err == nil {
		w.keys, err = signingKeys(secret)
	}
	if err != nil {
		return nil, fmt.Errorf("secret: %w", err)
	}
	if w.token, err = web.Credential(r.Token); err != nil {
		return nil, fmt.Errorf("token: %w", err)
	}
	transport, err := web.Transport(r.CAFile)
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	w.client = &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	password, _ := w.url.User.Password()
	query, _ := url.QueryUnescape(w.url.RawQuery)
	w.secrets = strings.Join(append(keyLike.FindAllString(r.Template, -1), w.url.String(), w.url.Path, query, password, w.token,
		base64.StdEncoding.EncodeToString([]byte(w.url.User.Username()+":"+password))), " ")
	w.body, err = newBody(r.Template, r.ContentType)
	return w, err
}

// signingKeys reads one key, or several while one replaces another.
func signingKeys(secret string) ([][]byte, error) {
	var keys [][]byte
	for word := range strings.FieldsSeq(secret) {
		key, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimPrefix(word, "whsec_"), "="))
		if err != nil || len(key) == 0 {
			return nil, errors.New("want whsec_ and then the key in base64")
		}
		keys = append(keys, key)
	}
	return keys, nil
}

func sign(keys [][]byte, id, timestamp string, body []byte) string {
	var signatures []string
	for _, key := range keys {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(id + "." + timestamp + "."))
		mac.Write(body)
		signatures = append(signatures, "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	return strings.Join(signatures, " ")
}

func (w *webhook) send(ctx context.Context, m message) error {
	if w.service == nil {
		body, err := w.body.render(m)
		if err != nil {
			return err
		}
		return w.post(ctx, m.ID, pager.Request{Body: body, Header: map[string]string{"Content-Type": w.body.contentType}})
	}
	for _, r := range w.service.Requests(m.pages(), w.token) {
		if err := w.post(ctx, m.ID, r); err != nil {
			return err
		}
	}
	return nil
}

func (w *webhook) post(ctx context.Context, id string, r pager.Request) error {
	address, query := *w.url, w.url.Query()
	for name, value := range r.Query {
		query.Set(name, value)
		address.RawQuery = query.Encode()
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), bytes.NewReader(r.Body))
	if err != nil {
		return w.discreet(err)
	}
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	for name, value := range r.Header {
		request.Header.Set(name, value)
	}
	request.Header.Set("User-Agent", "alertnode")
	request.Header.Set("webhook-id", id)
	request.Header.Set("webhook-timestamp", timestamp)
	if len(w.keys) > 0 {
		request.Header.Set("webhook-signature", sign(w.keys, id, timestamp, r.Body))
	}
	if w.token != "" && (w.service == nil || w.service.KeyedURL == "") {
		request.Header.Set("Authorization", "Bearer "+w.token)
	}
	// Notifications are rare, and an idle connection may have died unnoticed.
	request.Close = true
	response, err := w.client.Do(request)
	if err != nil {
		return w.discreet(err)
	}
	defer response.Body.Close()
	if response.StatusCode/100 == 2 {
		return nil
	}
	if reason := reasonOf(response, w.secrets); reason != "" {
		return fmt.Errorf("%w: %s", web.Refusal(response), reason)
	}
	return web.Refusal(response)
}

// discreet leaves out the host's name too: some services put the secret there.
func (w *webhook) discreet(err error) error {
	text := web.WithoutURL(err).Error()
	if host := w.url.Hostname(); strings.Contains(host, ".") && net.ParseIP(host) == nil {
		text = strings.ReplaceAll(text, host, "the webhook's host")
	}
	return errors.New(text)
}
