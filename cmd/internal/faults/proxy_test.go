//go:build unix

package faults

import (
	"bytes"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/signoff/signoff/hub/testdata/redistest"
)

// proxy hands each TCP connection to the next target that accepts it. With
// several targets it is the load balancer; with one, a cable that can be cut.
type proxy struct {
	addr    string
	targets []string
	// rewrite, if set, is applied to replies.
	rewrite *strings.Replacer

	turn                  atomic.Int64
	dropAsks, dropReplies atomic.Bool
	refuseSubscriptions   atomic.Bool
	mu                    sync.Mutex
	links                 map[*link]bool
}

type link struct {
	client, server net.Conn
	subscribed     atomic.Bool
}

func (l *link) close() {
	_ = l.client.Close()
	_ = l.server.Close()
}

func startProxy(t testing.TB, rewrite *strings.Replacer, targets ...string) *proxy {
	t.Helper()
	p := &proxy{addr: "127.0.0.1:" + strconv.Itoa(redistest.FreePort(t)), targets: targets, rewrite: rewrite, links: map[*link]bool{}}
	listener, err := net.Listen("tcp", p.addr)
	check(t, err)
	t.Cleanup(func() {
		_ = listener.Close()
		p.cut()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client)
		}
	}()
	return p
}

func (p *proxy) serve(client net.Conn) {
	first := int(p.turn.Add(1))
	for i := range p.targets {
		if server, err := net.Dial("tcp", p.targets[(first+i)%len(p.targets)]); err == nil {
			l := &link{client: client, server: server}
			p.mu.Lock()
			p.links[l] = true
			p.mu.Unlock()
			go p.carry(l, server, client, &p.dropReplies)
			p.carry(l, client, server, &p.dropAsks)
			p.mu.Lock()
			delete(p.links, l)
			p.mu.Unlock()
			return
		}
	}
	_ = client.Close()
}

var subscribeCommand = []byte("subscribe\r\n$12\r\nsignoff:wake")

func (p *proxy) carry(l *link, from, to net.Conn, drop *atomic.Bool) {
	defer l.close()
	buffer := make([]byte, 32<<10)
	// A stream that has lost bytes must never go on, as TCP would not let it.
	for holed := false; ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		data := buffer[:n]
		if from == l.client && bytes.HasSuffix(bytes.TrimSpace(data), subscribeCommand) {
			if l.subscribed.Store(true); p.refuseSubscriptions.Load() {
				return
			}
		}
		if drop.Load() {
			holed = true
			continue
		}
		if holed {
			return
		}
		if from == l.server && p.rewrite != nil {
			data = []byte(p.rewrite.Replace(string(data)))
		}
		if _, err := to.Write(data); err != nil {
			return
		}
	}
}

func (p *proxy) closeWhere(pick func(*link) bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.links {
		if pick(l) {
			l.close()
		}
	}
}

func (p *proxy) cut() { p.closeWhere(func(*link) bool { return true }) }

// blackHole swallows replies, and with both also what is asked, without a word to either end.
func (p *proxy) blackHole(both bool) (heal func()) {
	p.dropReplies.Store(true)
	p.dropAsks.Store(both)
	return func() {
		p.dropReplies.Store(false)
		p.dropAsks.Store(false)
		p.cut()
	}
}

// deafen keeps a hub from pub/sub, and from nothing else.
func (p *proxy) deafen() (heal func()) {
	p.refuseSubscriptions.Store(true)
	p.closeWhere(func(l *link) bool { return l.subscribed.Load() })
	return func() { p.refuseSubscriptions.Store(false) }
}
