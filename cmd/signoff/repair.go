package main

import (
	"context"
	"fmt"

	"github.com/signoff/signoff/hub"
)

const recoveryAdvice = "At its next start the hub withdraws unclaimed approvals, cancels pending requests, and ends grants and log-ins.\n" +
	"Then check signoff token list, and compare signoff history with what has run.\n"

type repairCmd struct {
	DataDir string `env:"SIGNOFF_DATA_DIR" placeholder:"DIR" help:"The data directory of a stopped hub. ~/.signoff by default."`
}

func (c *repairCmd) Run(ctx context.Context) error {
	dir, err := dataDir(c.DataDir)
	if err != nil {
		return err
	}
	lost, kept, err := hub.Repair(ctx, dir)
	if err != nil {
		return err
	}
	mended, err := hub.RepairArchive(ctx, dir)
	if printRestored(mended); err != nil {
		return err
	}
	if !lost && mended.Lacks != "" {
		fmt.Printf("The store in %s can be opened again, and goes on without that history.\n", dir)
		return nil
	} else if !lost {
		fmt.Printf("The store in %s is sound, and nothing is missing.\n", dir)
		return nil
	}
	fmt.Printf("The store in %s can be opened again, but some writes may be missing.\n", dir)
	if kept != "" {
		fmt.Printf("What was damaged is kept in %s.\n", kept)
	}
	fmt.Print(recoveryAdvice)
	return nil
}
