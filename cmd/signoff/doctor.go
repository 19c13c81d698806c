package main

import (
	"context"
	"errors"
	"os"

	"github.com/signoff/signoff/cmd/internal/doctor"
)

type doctorCmd struct {
	hostArgs
	URL string `env:"SIGNOFF_URL" help:"The hub's address (default: the one that setup saved, else the local one)."`
}

func (c *doctorCmd) Run(ctx context.Context) error {
	program, noProgram := os.Executable()
	project, noProject := os.Getwd()
	hosts, noHosts := c.pick(project)
	if err := errors.Join(noProgram, noProject, noHosts); err != nil {
		return err
	}
	exam := &doctor.Exam{Hosts: hosts, Named: len(c.Hosts) > 0, HubURL: c.URL, Program: program, Project: project, Out: os.Stdout}
	if !exam.Run(ctx) {
		return exitCode(1)
	}
	return nil
}
