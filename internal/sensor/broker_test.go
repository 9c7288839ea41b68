package sensor

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
	"alertnet/internal/web"
)

// mosquitto starts a broker, and returns how a rule reaches it by TLS and a way to publish.
func mosquitto(t *testing.T) (Origin, func(topic, payload string, retained bool)) {
	program, dir := testenv.Program(t, "mosquitto", "/usr/sbin/mosquitto"), t.TempDir()
	write := func(name string, data []byte) string {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
		return filepath.Join(dir, name)
	}
	lender := httptest.NewTLSServer(nil) // Its certificate is for 127.0.0.1.
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	certificate := write("cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}))
	me, err := user.Current()
	require.NoError(t, err)
	address := lender.Listener.Addr().(*net.TCPAddr)
	broker := exec.Command(program, "-c", write("conf", fmt.Appendf(nil, "user %s\nallow_anonymous true\nlistener %d 127.0.0.1\ncertfile %s\nkeyfile %s\n",
		me.Username, address.Port, certificate, write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))))
	require.NoError(t, broker.Start())
	t.Cleanup(func() {
		_ = broker.Process.Kill()
		_ = broker.Wait()
	})
	origin := Origin{Broker: "mqtts://" + address.String(), Topic: "gauges/+/level", CAFile: certificate}
	trust, err := web.TLS(certificate)
	require.NoError(t, err)
	var gauge paho.Client
	require.Eventually(t, func() bool {
		gauge = paho.NewClient(paho.NewClientOptions().AddBroker(origin.Broker).SetTLSConfig(trust))
		connecting := gauge.Connect()
		return connecting.Wait() && connecting.Error() == nil
	}, patience, 20*time.Millisecond)
	t.Cleanup(func() { gauge.Disconnect(0) })
	return origin, func(sensor, payload string, retained bool) {
		require.True(t, gauge.Publish("gauges/"+sensor+"/level", 1, retained, payload).WaitTimeout(patience))
	}
}

func awaitHealth(t *testing.T, m *Manager, cause string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) { assert.Contains(c, m.Health()[0].Error, cause) }, patience, 5*time.Millisecond)
}

func TestTheBrokerKeepsWhatIsNotStored(t *testing.T) {
	t.Parallel()
	origin, publish := mosquitto(t)
	s, rule := newSite(), from(origin, hourly)
	m := s.manager(t, rule)
	awaitHealth(t, m, "no reading has arrived")
	publish("weir", "4.5", false)
	s.await(t, "Alert Moderate")

	s.fail(true, false)
	publish("weir", `{"value":6}`, false)
	awaitHealth(t, m, "disk full")
	s.fail(false, false)
	s.await(t, "Alert Moderate, Update Severe")

	require.NoError(t, m.Close())
	publish("weir", "{broken", false)
	publish("weir", "1", false)
	m = s.manager(t, rule)
	awaitFault(t, m, "waited at the broker")
	assert.Equal(t, "Alert Moderate, Update Severe", s.said())
	publish("weir", fmt.Sprintf(`{"value":1,"time":%q}`, minutesAgo(-1)), false)
	s.await(t, "Alert Moderate, Update Severe, AllClear")
	awaitHealth(t, m, "is ignored: it is not JSON")

	rule.CAFile = ""
	require.NoError(t, m.Apply([]Rule{rule}))
	awaitHealth(t, m, "certificate")
}

func TestARetainedMessageWarnsButClearsNothing(t *testing.T) {
	t.Parallel()
	origin, publish := mosquitto(t)
	publish("weir", "6", true)
	s, rule := newSite(), from(origin)
	m := s.manager(t, rule)
	s.await(t, "Alert Severe")
	publish("weir", "1", true)
	s.await(t, "Alert Severe, AllClear")
	publish("weir", "6", false)
	s.await(t, "Alert Severe, AllClear, Alert Severe")

	require.NoError(t, m.Close())
	m = s.manager(t, rule)
	require.Eventually(t, func() bool { return strings.Contains(m.Sensors()[0].Fault, "retained") }, patience, 5*time.Millisecond)
	awaitPoll(t, m)
	assert.Equal(t, "Alert Severe, AllClear, Alert Severe", s.said())
}

func TestEachSiteIsAClientOfItsOwn(t *testing.T) {
	p, err := from(Origin{Broker: "mqtt://host", Topic: "#"}).plan()
	require.NoError(t, err)
	assert.NotEqual(t, p.broker("north").ClientID, p.broker("south").ClientID)
}
