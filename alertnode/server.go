package alertnode

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"strings"
	"syscall"
	"time"

	"alertnet/internal/api"
)

func listen(address, purpose, flag string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("the port for %s, %s, is in use: stop what listens there, or choose another with %s", purpose, address, flag)
	}
	if err != nil {
		return nil, fmt.Errorf("listen for %s (%s): %w", purpose, flag, err)
	}
	return listener, nil
}

func (n *Node) serve(listener net.Listener) {
	// Without HTTP/2, the bound on connections bounds the requests too.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	n.server = &http.Server{
		Handler: http.HandlerFunc(n.serveHTTP), Protocols: &protocols,
		MaxHeaderBytes: 32 << 10, ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 2 * time.Minute,
		WriteTimeout: 3 * time.Minute, IdleTimeout: 2 * time.Minute,
		ErrorLog: log.New(serverLog{n}, "", 0),
	}
	api.LimitConnections(n.server)
	if n.https != nil {
		listener = tls.NewListener(listener, n.https.HTTPS())
	} else if n.bundle != nil {
		listener = offerTLS(n.server, listener, n.bundle.HTTPS())
	}
	n.serverFailed = make(chan error, 1)
	go n.accept(listener)
	for _, warning := range n.warnings() {
		n.log.Warn(warning)
	}
}

// accept reports a server that has died, which stops the node: to its peers it
// would look healthy, while no operator could reach it.
func (n *Node) accept(listener net.Listener) {
	if err := n.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		n.serverFailed <- fmt.Errorf("serve HTTP on %s: %w", listener.Addr(), err)
	}
}

// serverLog keeps strangers' failed handshakes from filling the log.
type serverLog struct{ *Node }

func (l serverLog) Write(line []byte) (int, error) {
	if text := strings.TrimSpace(string(line)); strings.Contains(text, "TLS handshake") {
		l.log.Debug(text)
	} else {
		l.log.Error(text)
	}
	return len(line), nil
}
