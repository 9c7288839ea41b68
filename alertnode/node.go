// Package alertnode runs one site of an alert network inside a Go program, just
// as "alertnode run" does. Beyond Inject, use its HTTP API, at URL.
package alertnode

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/cap"
	"alertnet/internal/alertlog"
	"alertnet/internal/api"
	"alertnet/internal/auth"
	"alertnet/internal/checkpoint"
	"alertnet/internal/config"
	"alertnet/internal/host"
	"alertnet/internal/issuing"
	"alertnet/internal/replica"
	"alertnet/internal/signing"
	"alertnet/internal/store"
)

const (
	// drainTime is how long requests have to finish when the node stops.
	drainTime = 2 * time.Second
	// maxQuickReopenings stops a site that keeps setting its store aside, before that fills the disk.
	maxQuickReopenings = 3
)

// A Node is a running site. It is safe for concurrent use.
type Node struct {
	cfg Config
	log logrus.FieldLogger
	dir *store.Dir
	security
	// database is nil unless the file had that section at the start.
	database *databaseSetup

	peerAddr string
	url      string
	server   *http.Server

	serverFailed chan error

	// mu orders reloads and changes of run.
	mu          sync.Mutex
	file        atomic.Pointer[config.File]
	signer      atomic.Pointer[signing.Signer]
	reloadError atomic.Pointer[string]
	// run is nil while the site replaces its store.
	run atomic.Pointer[run]

	closeOnce sync.Once
	// answer starts the server, and progress is set during a long start.
	answer   func()
	progress atomic.Pointer[string]
	draining chan struct{}
	done     chan struct{}
	err      error
}

// Start returns once the site has read its store and takes alerts. It waits for no peer.
func Start(cfg Config) (*Node, error) { return StartContext(context.Background(), cfg) }

// StartContext is Start, but gives up reading a large store if ctx ends, and returns ctx's error.
// The next start goes on from there. Once it has returned, ctx has no effect.
func StartContext(ctx context.Context, cfg Config) (_ *Node, err error) {
	if cfg, err = cfg.checked(); err != nil {
		return nil, err
	}
	n := &Node{cfg: cfg, log: cfg.Log.WithField("site", cfg.ID), draining: make(chan struct{}), done: make(chan struct{})}
	file, err := n.loadFile()
	if err != nil {
		return nil, err
	}
	n.file.Store(file)
	signer, err := file.Authority.Signer()
	if err != nil {
		return nil, err
	}
	n.signer.Store(signer)
	if n.security, err = secure(cfg); err != nil {
		return nil, err
	}
	if n.database, err = setUpDatabase(file.Database, cfg, n.security); err != nil {
		return nil, err
	}
	if n.dir, err = store.Create(cfg.DataDir, n.log); err != nil {
		return nil, err
	}
	inTime := context.AfterFunc(ctx, n.drain)
	err = n.listen()
	late := !inTime()
	if err != nil {
		if n.dir.Close(); errors.Is(err, host.ErrAbandoned) {
			err = ctx.Err()
		}
		return nil, err
	}
	go n.supervise()
	if late {
		return nil, errors.Join(ctx.Err(), n.Close())
	}
	return n, nil
}

func (n *Node) listen() error {
	peers, err := listen(n.cfg.Listen, "peers", "--port")
	if err != nil {
		return err
	}
	n.peerAddr = peers.Addr().String()
	web, err := listen(n.cfg.HTTP, "HTTP", "--http")
	if err != nil {
		return errors.Join(err, peers.Close())
	}
	if n.url = "http://" + web.Addr().String(); n.https != nil {
		n.url = "https://" + web.Addr().String()
	}
	n.answer = sync.OnceFunc(func() { n.serve(web) })
	if err := n.open(peers); err != nil {
		if n.server != nil {
			return errors.Join(err, n.server.Close())
		}
		return errors.Join(err, web.Close())
	}
	n.answer()
	return nil
}

// showProgress has requests refused with it, where during a short start they only wait.
func (n *Node) showProgress(text string) {
	n.progress.Store(&text)
	n.answer()
}

// open starts a run, which takes over the listener. If the store has to be replaced first, it starts another.
func (n *Node) open(peers net.Listener) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	defer n.progress.Store(nil)
	r, err := n.newRun(peers)
	if errors.Is(err, checkpoint.ErrDamaged) {
		// The run may have got as far as taking the listener over.
		_ = peers.Close()
		var taken error
		if peers, taken = listen(n.peerAddr, "peers", "--port"); taken != nil {
			return taken
		}
	}
	if errors.Is(err, host.ErrReopen) {
		r, err = n.newRun(peers)
	}
	if err != nil {
		_ = peers.Close()
		return err
	}
	n.run.Store(r)
	return nil
}

// supervise owns the node's end, and opens the site again after it has replaced its store.
func (n *Node) supervise() {
	defer close(n.done)
	defer n.dir.Close()
	defer n.server.Close()
	for quick := 0; n.err == nil; {
		r, began := n.run.Load(), time.Now()
		select {
		case <-n.draining:
			n.err = n.stop(r)
			return
		case err := <-n.serverFailed:
			n.err = errors.Join(err, n.stop(r))
			continue
		case <-r.Site.Host.Done():
		}
		if time.Since(began) > time.Minute {
			quick = 0
		} else if errors.Is(r.Site.Host.Err(), replica.ErrDiverged) {
			quick++
		}
		if n.err = n.reopen(r, quick <= maxQuickReopenings); errors.Is(n.err, host.ErrAbandoned) {
			n.err = nil
			return
		}
	}
	n.log.WithError(n.err).Error("the site has stopped")
}

func (n *Node) reopen(r *run, allowed bool) error {
	cause := r.Site.Host.Err()
	if err := n.retire(r); !errors.Is(cause, host.ErrReopen) || !allowed {
		return cause
	} else if err != nil {
		return fmt.Errorf("%w: %w", cause, err)
	}
	peers, err := listen(n.peerAddr, "peers", "--port")
	if err != nil {
		return err
	}
	return n.open(peers)
}

func (n *Node) stop(r *run) error {
	ctx, cancel := context.WithTimeout(context.Background(), drainTime)
	defer cancel()
	_ = n.server.Shutdown(ctx)
	telling, told := context.WithTimeout(context.Background(), time.Second)
	defer told()
	r.Notifier.Leave(telling)
	r.Site.Host.Leave()
	return n.retire(r)
}

func (n *Node) retire(r *run) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.run.Store(nil)
	return r.close()
}

var errNotRunning = errors.New("the site is stopping, or replacing its store or its checkpoint: try again")

func (n *Node) serveHTTP(w http.ResponseWriter, request *http.Request) {
	if r := n.run.Load(); r != nil {
		r.ServeHTTP(w, request)
	} else if progress := n.progress.Load(); progress != nil {
		api.Fail(w, http.StatusServiceUnavailable, "the site is "+*progress)
	} else {
		api.Fail(w, http.StatusServiceUnavailable, errNotRunning.Error())
	}
}

// PeerAddr returns the HOST:PORT that takes peers and raw CAP.
func (n *Node) PeerAddr() string { return n.peerAddr }

// URL returns the address of the API and the console.
func (n *Node) URL() string { return n.url }

// Inject takes the CAP alerts in a document, and returns their IDs once they are
// on this site's disk. If the document also holds alerts that cannot be read,
// there is an error too. Where the authority asks for approval, an alert in its name is refused.
func (n *Node) Inject(ctx context.Context, document []byte) (ids []string, err error) {
	result, err := cap.Read(append([]byte(nil), document...), cap.Options{})
	if err != nil {
		return nil, err
	}
	r := n.run.Load()
	if r == nil {
		return nil, errNotRunning
	}
	if err := r.Office.Admit(ctx, issuing.Person{Role: auth.Admin}, result.Documents); err != nil {
		return nil, err
	}
	receipts, _, err := r.Site.Alerts.Inject(ctx, result.Documents, alertlog.Wait{})
	for _, receipt := range receipts {
		ids = append(ids, receipt.ID)
	}
	for _, problem := range result.Problems {
		if problem.Level == "error" {
			err = errors.Join(err, fmt.Errorf("line %d: %s", problem.Line, problem.Message))
		}
	}
	return ids, err
}

// Done is closed once the node has stopped, by Close or because its disk or its HTTP server failed.
func (n *Node) Done() <-chan struct{} { return n.done }

// Close leaves the view, so that the other sites do not stall, and stops the
// node. If the node had stopped by itself, it returns why.
func (n *Node) Close() error {
	n.drain()
	<-n.done
	return n.err
}

func (n *Node) drain() { n.closeOnce.Do(func() { close(n.draining) }) }
