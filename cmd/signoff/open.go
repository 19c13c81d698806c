package main

import (
	"context"
	"fmt"
	"net/http"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
)

type openCmd struct{ hubFlags }

func (c *openCmd) Run(ctx context.Context) error {
	hub, err := c.connect()
	if err != nil {
		return err
	}
	var link wire.LoginLink
	if err := hub.Do(ctx, http.MethodPost, "/api/login-links", nil, &link); err != nil {
		return err
	}
	// A hub without --public-url knows only its own side of a tunnel or a proxy.
	if client.Loopback(link.URL) {
		link.URL = hub.URL + "/#login=" + link.Code
	}
	_, err = fmt.Println(link.URL)
	return err
}
