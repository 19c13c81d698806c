package upstream

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// maxMessage bounds the memory that one message of a remote server can take.
const maxMessage = 64 << 20

var errTooLarge = fmt.Errorf("the MCP server sent a message of over %d MiB", maxMessage>>20)

// eventStream reads server-sent events, over as many connections as it takes.
type eventStream struct {
	lastID string
	retry  time.Duration // the server's wish for the pause before a new connection
}

// read hands each message to take, until that returns true or the body ends.
func (s *eventStream) read(body io.Reader, take func(data []byte) (done bool)) (done bool, err error) {
	lines := bufio.NewScanner(body)
	lines.Buffer(nil, maxMessage)
	var data []byte
	kind, id := "", s.lastID
	for lines.Scan() {
		line := rpc.WithoutMark(lines.Bytes())
		field, value, _ := bytes.Cut(line, []byte(":"))
		value = bytes.TrimPrefix(value, []byte(" "))
		switch string(field) {
		case "data":
			if data = append(append(data, value...), '\n'); len(data) > maxMessage {
				return false, errTooLarge
			}
		case "event":
			kind = string(value)
		case "id":
			id = string(value)
		case "retry":
			if ms, err := strconv.ParseUint(string(value), 10, 31); err == nil {
				s.retry = time.Duration(ms) * time.Millisecond
			}
		}
		if len(line) > 0 {
			continue
		}
		s.lastID = id
		if (kind == "" || kind == "message") && len(bytes.TrimSpace(data)) > 0 && take(data) {
			return true, nil
		}
		data, kind = nil, ""
	}
	if lines.Err() == bufio.ErrTooLong { //nolint:errorlint // a Scanner returns it bare
		return false, errTooLarge
	}
	return false, nil
}
