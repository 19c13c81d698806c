package main

import (
	"context"
	"fmt"

	"github.com/signoff/signoff/hub"
)

type migrateCmd struct {
	Redis   string `required:"" env:"SIGNOFF_REDIS" placeholder:"URL" help:"The Redis to copy into. It must hold no Signoff data."`
	Archive string `env:"SIGNOFF_ARCHIVE" placeholder:"URL" help:"An empty PostgreSQL database for the history. Without it that goes into Redis too."`
	DataDir string `env:"SIGNOFF_DATA_DIR" placeholder:"DIR" help:"The data directory of a stopped hub. ~/.signoff by default."`
}

func (c *migrateCmd) Run(ctx context.Context) error {
	dir, err := dataDir(c.DataDir)
	if err != nil {
		return err
	}
	keys, err := hub.MigrateWithArchive(ctx, dir, c.Redis, c.Archive)
	if err == nil {
		flags := "--redis"
		if c.Archive != "" {
			flags += " and --archive"
		}
		fmt.Printf("Copied %d keys from %s. Start the hub with the same %s from now on.\n"+
			"Without --redis it will refuse that directory, whose approvals could be used a second time.\n", keys, dir, flags)
	}
	return err
}
