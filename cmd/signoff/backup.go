package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/signoff/signoff/hub"
)

type backupCmd struct {
	File    string `arg:"" help:"The file to write, such as signoff.zip. It holds every call's arguments, the first tokens and the key that signs links."`
	DataDir string `env:"SIGNOFF_DATA_DIR" placeholder:"DIR" help:"The hub's data directory. ~/.signoff by default."`
}

func (c *backupCmd) Run(ctx context.Context) error {
	dir, err := dataDir(c.DataDir)
	if err != nil {
		return err
	}
	withArchive, err := hub.Backup(ctx, dir, c.File)
	if err != nil {
		return err
	}
	fmt.Printf("Backed up %s to %s.\n", dir, c.File)
	if !withArchive {
		fmt.Println("The directory has no archive.db yet. If the hub runs with --archive, back that database up too.")
	}
	return nil
}

type restoreCmd struct {
	File    string `arg:"" help:"A file from signoff backup, or a copy of store.log."`
	DataDir string `env:"SIGNOFF_DATA_DIR" placeholder:"DIR" help:"The data directory of a stopped hub, or a new one. ~/.signoff by default."`
}

func (c *restoreCmd) Run(ctx context.Context) error {
	dir, err := dataDir(c.DataDir)
	if err != nil {
		return err
	}
	restored, err := hub.Restore(ctx, c.File, dir)
	if err == nil {
		fmt.Printf("Restored %s into %s.\n", c.File, dir)
	}
	if printRestored(restored); err != nil {
		return err
	}
	if restored.Cut {
		fmt.Printf("%s breaks off in the middle of a write. If it was not copied whole, all that came after is missing.\n", c.File)
	}
	if _, err := os.Stat(filepath.Join(dir, "owner.token")); err != nil {
		fmt.Println("The directory has no owner.token. The old tokens still work: copy owner.token and agent.token back, or start the hub with a new SIGNOFF_OWNER_TOKEN.")
	}
	fmt.Print(recoveryAdvice)
	return nil
}

func printRestored(r hub.Restored) {
	if r.Lacks != "" {
		fmt.Printf("The store's archive, archive.db, is missing, older or cannot be used, so it lacks %s.\n"+
			"A call id of one of those requests now makes a new request.\n", r.Lacks)
	}
	for _, path := range r.Kept {
		fmt.Printf("What was there before is kept in %s.\n", path)
	}
}
