package main

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// poster is one kept-alive HTTP connection. http.Client would spend about as much
// processor time on a request as the hub does, on cores that the two may share.
type poster struct {
	conn                 net.Conn
	in                   *bufio.Reader
	host, prefix, bearer string
}

func (t *target) poster(token string) (*poster, error) {
	u, err := url.Parse(t.operator.URL)
	if err != nil {
		return nil, err
	}
	port := u.Port()
	if port == "" {
		port = u.Scheme
	}
	conn, err := net.DialTimeout("tcp", net.JoinHostPort(u.Hostname(), port), 5*time.Second)
	if err != nil {
		return nil, err
	}
	if u.Scheme == "https" {
		conn = tls.Client(conn, &tls.Config{ServerName: u.Hostname(), MinVersion: tls.VersionTLS12})
	}
	return &poster{conn, bufio.NewReader(conn), u.Host, u.EscapedPath(), token}, nil
}

// post returns the id in the reply, if it has one. Any other status than want is an error.
func (p *poster) post(path, body string, want int) (id string, err error) {
	_ = p.conn.SetDeadline(time.Now().Add(30 * time.Second))
	if _, err := fmt.Fprintf(p.conn, "POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s",
		p.prefix+path, p.host, p.bearer, len(body), body); err != nil {
		return "", err
	}
	reply, err := http.ReadResponse(p.in, nil)
	if err != nil {
		return "", err
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	var parsed struct {
		ID string `json:"id"`
	}
	if err == nil && (reply.StatusCode != want || wire.Unmarshal(text, &parsed) != nil) {
		err = fmt.Errorf("%s answered %d: %.300q", path, reply.StatusCode, text)
	}
	return parsed.ID, err
}

func (p *poster) approve(id string) error {
	_, err := p.post("/api/tool-approvals/"+id+"/approve", "", http.StatusOK)
	return err
}

func (p *poster) close() { _ = p.conn.Close() }
