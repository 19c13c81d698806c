package main

import (
	"context"
	"net/http"
	"path/filepath"

	"github.com/signoff/signoff/cmd/internal/client"
	"github.com/signoff/signoff/hub"
)

const defaultURL = "http://127.0.0.1:9090"

// hubFlags are shared by the reviewer's commands. The token has no flag, as other users can read a command line.
type hubFlags struct {
	URL     string `group:"Hub" env:"SIGNOFF_URL" default:"${defaultURL}" help:"The hub's address."`
	DataDir string `group:"Hub" env:"SIGNOFF_DATA_DIR" placeholder:"DIR" help:"Where owner.token is, if SIGNOFF_TOKEN is not set and the hub is on this machine. ~/.signoff by default."`
}

func (f *hubFlags) connect() (*client.Client, error) {
	// Without a home directory the file is simply not found, and SIGNOFF_TOKEN may serve.
	dir, _ := dataDir(f.DataDir)
	if dir == "" {
		dir = "~/.signoff"
	}
	return client.New(f.URL, filepath.Join(dir, hub.OwnerTokenFile))
}

// call makes one request.
func (f *hubFlags) call(ctx context.Context, method, path string, in, out any) error {
	c, err := f.connect()
	if err != nil {
		return err
	}
	return c.Do(ctx, method, path, in, out)
}

// deleteOne deletes, under path, the one of ids that ends in tail.
func (f *hubFlags) deleteOne(ctx context.Context, path, kind, tail string, ids []string) (string, error) {
	id, err := client.Unique(kind, tail, ids)
	if err != nil {
		return "", err
	}
	return id, f.call(ctx, http.MethodDelete, path+"/"+id, nil, nil)
}

// requestArg is a command's one request.
type requestArg struct {
	hubFlags
	ID string `arg:"" help:"The request's id, or any end of it that is unique."`
}

// callRequest makes one request to a route of the request, and returns its full id.
func (a *requestArg) callRequest(ctx context.Context, method, route string, in, out any) (id string, err error) {
	c, err := a.connect()
	if err != nil {
		return "", err
	}
	path, err := c.RequestPath(ctx, a.ID)
	if err != nil {
		return "", err
	}
	return filepath.Base(path), c.Do(ctx, method, path+route, in, out)
}
