package embedded

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"strconv"
	"time"

	"github.com/alicebob/miniredis/v2/server"
)

// Dial returns a connection for reading. What is written through it is not durable.
func (db *DB) Dial() net.Conn {
	c := &conn{db: db}
	c.peer = server.NewPeer(bufio.NewWriter(&c.replies))
	return c
}

// Read calls read, in which get returns hash fields, or "", as of one moment. It spares a reader the protocol.
func (db *DB) Read(read func(get func(key, field string) string)) error {
	if db.closed.Load() {
		return errClosed // Another hub may have the directory by now.
	}
	db.memory.RLock()
	defer db.memory.RUnlock()
	read(db.redis.DB(0).HGet)
	return nil
}

// conn runs commands on the goroutine that asks for their replies. miniredis's
// own pipe costs two goroutines, and deadlocks on a long pipeline.
type conn struct {
	db                *DB
	peer              *server.Peer
	commands, replies bytes.Buffer
}

func (c *conn) Write(p []byte) (int, error) { return c.commands.Write(p) }

func (c *conn) Read(p []byte) (int, error) {
	if c.replies.Len() == 0 {
		if err := c.run(); err != nil {
			return 0, err
		}
	}
	n, err := c.replies.Read(p)
	if c.replies.Len() == 0 && c.replies.Cap() > 1<<20 {
		c.replies = bytes.Buffer{}
	}
	return n, err
}

func (c *conn) run() error {
	c.db.memory.RLock()
	defer c.db.memory.RUnlock()
	for c.commands.Len() > 0 {
		count, err := c.length()
		if err != nil {
			return err
		}
		command := make([]string, count)
		for i := range command {
			size, err := c.length()
			if err != nil {
				return err
			}
			command[i] = string(c.commands.Next(size))
			c.commands.Next(len("\r\n"))
		}
		c.db.server.Dispatch(c.peer, command)
	}
	c.peer.Flush()
	return nil
}

// length reads a line such as "*3" or "$12".
func (c *conn) length() (int, error) {
	end := bytes.IndexByte(c.commands.Bytes(), '\n')
	if end < len("*0\r") {
		return 0, errors.Join(errors.New("embedded: incomplete command"), io.ErrUnexpectedEOF)
	}
	return strconv.Atoi(string(c.commands.Next(end + 1)[1 : end-1]))
}

func (*conn) Close() error                     { return nil }
func (*conn) LocalAddr() net.Addr              { return &net.UnixAddr{Name: "embedded"} }
func (*conn) RemoteAddr() net.Addr             { return &net.UnixAddr{Name: "embedded"} }
func (*conn) SetDeadline(time.Time) error      { return nil }
func (*conn) SetReadDeadline(time.Time) error  { return nil }
func (*conn) SetWriteDeadline(time.Time) error { return nil }
