package rig

import (
	"cmp"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// Client speaks HTTP to a hub, whether that runs in this process, in another or behind a proxy.
type Client struct {
	T   testing.TB
	URL string
	// HTTP is the default client when nil.
	HTTP *http.Client
}

func (c *Client) open(token, method, path, body string, header []string) (*http.Response, error) {
	req, err := http.NewRequest(method, c.URL+path, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	for i := 0; i < len(header); i += 2 {
		req.Header.Set(header[i], header[i+1])
	}
	return cmp.Or(c.HTTP, http.DefaultClient).Do(req)
}

// Open makes one request, and leaves the reply for the caller to read and close. header holds names and values in turn.
func (c *Client) Open(token, method, path, body string, header ...string) *http.Response {
	c.T.Helper()
	reply, err := c.open(token, method, path, body, header)
	if err != nil {
		c.T.Fatal(err)
	}
	return reply
}

// Stream returns the unread body of an event stream, which is closed when the test ends.
func (c *Client) Stream(token, path string, header ...string) io.ReadCloser {
	c.T.Helper()
	reply := c.Open(token, "GET", path, "", header...)
	c.T.Cleanup(func() { _ = reply.Body.Close() })
	if reply.StatusCode != 200 {
		c.T.Fatalf("%s answered %d", path, reply.StatusCode)
	}
	return reply.Body
}

// Try is Do for a hub that may be out of reach.
func (c *Client) Try(token, method, path, body string, header ...string) (status int, text []byte, err error) {
	reply, err := c.open(token, method, path, body, header)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = reply.Body.Close() }()
	text, err = io.ReadAll(reply.Body)
	return reply.StatusCode, text, err
}

// Do makes one request and returns the reply's status and body.
func (c *Client) Do(token, method, path, body string, header ...string) (int, string) {
	c.T.Helper()
	status, text, err := c.Try(token, method, path, body, header...)
	if err != nil {
		c.T.Fatal(err)
	}
	return status, string(text)
}

// Must is Do for a request that has to succeed. It decodes the reply into out, unless that is nil.
func (c *Client) Must(token, method, path, body string, out any) {
	c.T.Helper()
	status, text := c.Do(token, method, path, body)
	if status >= 300 {
		c.T.Fatalf("%s %s: %d %s", method, path, status, text)
	}
	if out != nil {
		if err := wire.Unmarshal([]byte(text), out); err != nil {
			c.T.Fatalf("%s %s: %v in %s", method, path, err, text)
		}
	}
}

// Token creates a token in the default workspace and returns its text.
func (c *Client) Token(name, role string) string {
	c.T.Helper()
	var token wire.Token
	c.Must(Owner, "POST", "/api/tokens", `{"name":`+strconv.Quote(name)+`,"role":"`+role+`"}`, &token)
	return token.Token
}

// Pending waits until at least n requests are pending, and returns them oldest first.
func (c *Client) Pending(n int) []wire.Request {
	c.T.Helper()
	var list wire.List
	redistest.Eventually(c.T, strconv.Itoa(n)+" pending requests", func() bool {
		list = wire.List{}
		c.Must(Owner, "GET", "/api/tool-approvals?status=pending&limit=1000", "", &list)
		return len(list.Pending) >= n
	})
	return list.Pending
}

// Request returns one request as the operator sees it.
func (c *Client) Request(id string) wire.Request {
	c.T.Helper()
	var request wire.Request
	c.Must(Owner, "GET", "/api/tool-approvals/"+id, "", &request)
	return request
}

// Decide approves, rejects or cancels a request as the operator.
func (c *Client) Decide(id, verb, body string) {
	c.T.Helper()
	c.Must(Owner, "POST", "/api/tool-approvals/"+id+"/"+verb, body, nil)
}
