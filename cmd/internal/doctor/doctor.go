// Package doctor checks that the coding agents on this machine really ask the hub.
package doctor

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// Exam is one run of the checks.
type Exam struct {
	Hosts []*hook.Host
	// Named means that the user asked for these hosts, so each must have the hook.
	Named bool
	// HubURL is empty unless the user gave one. Program is the running signoff, and Project the directory.
	HubURL, Program, Project string
	Out                      io.Writer

	failed bool
}

// Run prints one line for each check, and reports whether none failed.
func (e *Exam) Run(ctx context.Context) (passed bool) {
	var hosts []*host
	for _, h := range e.Hosts {
		hosts = append(hosts, e.load(h))
	}
	someHooked := slices.ContainsFunc(hosts, func(h *host) bool { return len(h.gates) > 0 })
	checked := map[hook.Hub]bool{}
	if len(hosts) == 0 {
		e.checkHubOf(ctx, hook.Hosts[0], checked)
		e.warn("hosts", "found none of claude, codex and gemini", "install one, then run signoff setup")
	}
	for _, h := range hosts {
		if len(h.gates) > 0 || !someHooked {
			e.checkHubOf(ctx, h.Host, checked)
		}
	}
	for _, h := range hosts {
		h.check(ctx, e.Named || !someHooked)
	}
	return !e.failed
}

func (e *Exam) ok(subject, finding string)        { e.print("ok", subject, finding, "") }
func (e *Exam) warn(subject, finding, fix string) { e.print("warn", subject, finding, fix) }

func (e *Exam) fail(subject, finding, fix string) {
	e.failed = true
	e.print("FAIL", subject, finding, fix)
}

func (e *Exam) print(level, subject, finding, fix string) {
	if fix != "" {
		finding += ". Fix: " + fix
	}
	fmt.Fprintf(e.Out, "%-4s  %-6s  %s\n", level, subject, printable.Line(finding))
}
