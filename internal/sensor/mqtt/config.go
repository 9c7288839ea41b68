// Package mqtt takes a sensor rule's readings from an MQTT 3.1.1 broker.
//
// Its session lasts, so the broker keeps what is published while the site is
// away, and a message is acknowledged only after the rule has stored it.
package mqtt

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/setting"
	"alertnet/internal/web"
)

const keepAlive = 30 * time.Second

// A Config is what a rule says of the broker.
type Config struct {
	Broker, Topic, ClientID, Username string
	Password                          setting.Secret
	CAFile, CertFile, KeyFile         string
	Mapping                           intake.Mapping
	Timeout                           time.Duration
}

// Validate returns every mistake as a setting.Problem. It opens nothing.
func (c Config) Validate() error {
	var errs []error
	unless := func(ok bool, key, message string) {
		if !ok {
			errs = append(errs, setting.Invalid(key, "%s", message))
		}
	}
	address := c.address()
	unless(address != nil, "broker", "want mqtts://HOST:PORT, or mqtt://HOST:PORT for one without TLS; the account goes in username and password")
	unless(validFilter(c.Topic), "topic", "want one like gauges/+/level, where + is a whole level and # can only be the last")
	unless((c.CertFile == "") == (c.KeyFile == ""), "cert_file", "give both cert_file and key_file, or neither")
	unless(address == nil || address.Scheme == "mqtts" || c.CAFile+c.CertFile == "", "broker", "must start with mqtts:// for certificates to be used")
	unless(c.Username != "" || c.Password == setting.Secret{}, "username", "is required with a password")
	return errors.Join(errs...)
}

// address returns nil for one that cannot be used.
func (c Config) address() *url.URL {
	address, err := url.Parse(strings.TrimSpace(c.Broker))
	if err != nil || address.Hostname() == "" || address.User != nil {
		return nil
	}
	var port string
	switch address.Scheme {
	case "mqtt", "tcp":
		address.Scheme, port = "mqtt", "1883"
	case "mqtts", "ssl", "tls":
		address.Scheme, port = "mqtts", "8883"
	default:
		return nil
	}
	if address.Port() == "" {
		address.Host = net.JoinHostPort(address.Hostname(), port)
	}
	return address
}

// options reads the secrets anew for each connection.
func (c Config) options() (*paho.ClientOptions, error) {
	password, err := c.Password.Read()
	if err != nil {
		return nil, fmt.Errorf("read the password: %w", err)
	}
	trust, err := web.TLS(c.CAFile)
	if err != nil {
		return nil, fmt.Errorf("read ca_file: %w", err)
	}
	if c.CertFile != "" {
		certificate, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("read cert_file and key_file: %w", err)
		}
		trust.Certificates = []tls.Certificate{certificate}
	}
	return paho.NewClientOptions().AddBroker(c.address().String()).SetProtocolVersion(4).SetTLSConfig(trust).
		SetClientID(c.ClientID).SetUsername(c.Username).SetPassword(password).
		SetCleanSession(false).SetAutoAckDisabled(true).SetAutoReconnect(false).
		SetKeepAlive(keepAlive).SetConnectTimeout(c.Timeout).SetWriteTimeout(c.Timeout), nil
}
