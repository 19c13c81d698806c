package main

import (
	"context"
	"fmt"
	"net/http"
	"net/url"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
)

type openCmd struct{ hubFlags }

func (c *openCmd) Run(ctx context.Context) error {
	link, err := c.loginLink(ctx, "/api/login-links", nil)
	if err == nil {
		_, err = fmt.Println(link.URL)
	}
	return err
}

// loginLink posts to a route that makes a one-time link.
func (f *hubFlags) loginLink(ctx context.Context, path string, body any) (link wire.LoginLink, err error) {
	hub, err := f.connect()
	if err != nil {
		return link, err
	}
	err = hub.Do(ctx, http.MethodPost, path, body, &link)
	// A hub without --public-url knows only its own side of a tunnel or a proxy. One with a path has been told.
	if u, _ := url.Parse(link.URL); client.Loopback(link.URL) && u.Path == "/" {
		link.URL = hub.URL + "/#login=" + link.Code
	}
	return link, err
}
