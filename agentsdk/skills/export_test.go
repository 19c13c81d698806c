package skills

import (
	"context"
	"net"
)

// LogIn opens a session as if address were the server's own, so that a test needs no port 465.
func LogIn(ctx context.Context, s SMTP, address string) error {
	client, err := s.client(func(ctx context.Context, network, _ string) (net.Conn, error) { return s.dial(ctx, network, address) })
	if err == nil {
		err = client.DialWithContext(ctx)
	}
	if err != nil {
		return err
	}
	return client.Close()
}
