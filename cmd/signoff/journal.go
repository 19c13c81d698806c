package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/hub"
)

var (
	fullRequestID = regexp.MustCompile(`^tap_[0-9a-f]{32}$`)
	printedHead   = regexp.MustCompile(`^\d+:[0-9a-f]{64}$`)
)

type journalCmd struct {
	List   journalListCmd   `cmd:"" default:"withargs" help:"List the latest entries. This is the default."`
	Export journalExportCmd `cmd:"" help:"Write the journal, or a period of it, as JSON Lines, oldest first."`
	Verify journalVerifyCmd `cmd:"" help:"Find entries that were changed, removed or reordered, and print the head."`
}

type journalListCmd struct {
	hubFlags
	jsonFlag
	Type     string `placeholder:"TYPE,…" help:"Only these entry types, such as approval.denied."`
	Severity string `placeholder:"LEVEL,…" help:"Only info, notice or warn."`
	Agent    string `help:"Only those about this agent."`
	Request  string `placeholder:"ID" help:"Only those about the request with this id, or any end of it that is unique."`
	periodFlags
	Limit count `default:"50" help:"How many of the latest to list."`
}

func (c *journalListCmd) filters(ctx context.Context) (url.Values, error) {
	query, err := c.query()
	if err != nil {
		return nil, err
	}
	maps.Copy(query, url.Values{"entry_type": {c.Type}, "severity": {c.Severity}, "agent_id": {c.Agent}})
	id := strings.ToLower(strings.TrimSpace(c.Request))
	// A full id is not looked up, as the journal may outlast its request.
	if id != "" && !fullRequestID.MatchString(id) {
		if id, err = (&requestArg{c.hubFlags, id}).callRequest(ctx, http.MethodGet, "", nil, nil); err != nil {
			return nil, fmt.Errorf("--request: %w", err)
		}
	}
	query.Set("approval_id", id)
	return query, nil
}

func (c *journalListCmd) Run(ctx context.Context) error {
	query, err := c.filters(ctx)
	if err != nil {
		return err
	}
	var entries []hub.Entry
	for more := true; more; {
		var page struct {
			Entries []hub.Entry `json:"entries"`
			Next    string      `json:"next_cursor"`
		}
		query.Set("limit", strconv.Itoa(int(c.Limit)-len(entries)))
		if err := c.call(ctx, http.MethodGet, "/api/v1/journal?"+query.Encode(), nil, &page); err != nil {
			return err
		}
		entries = append(entries, page.Entries...)
		query.Set("cursor", page.Next)
		more = page.Next != "" && len(entries) < int(c.Limit)
	}
	return printList(c.JSON, entries, "No entries.", "SEQ\tTIME\tTYPE\tREQUEST\tSUMMARY", func(e hub.Entry) []string {
		summary := strings.TrimSuffix(e.Summary+": "+e.Payload.Comment, ": ")
		return []string{strconv.FormatInt(e.Seq, 10), localTime(e.Time), e.Type, e.Payload.ApprovalID, cli.Shorten(summary, 120)}
	})
}

// openExport returns the hub's journal, and says if its newest entries are not in it.
func (f *hubFlags) openExport(ctx context.Context, period url.Values) (io.ReadCloser, error) {
	c, err := f.connect()
	if err != nil {
		return nil, err
	}
	reply, err := c.Open(ctx, http.MethodGet, "/api/v1/journal/export?"+period.Encode(), nil, nil)
	if err != nil {
		return nil, err
	}
	if unsealed, _ := strconv.Atoi(reply.Header.Get("Signoff-Unsealed")); unsealed > 0 {
		fmt.Fprintf(os.Stderr, "The newest %d entries are not sealed yet, and are left out.\n", unsealed)
	}
	return reply.Body, nil
}

type journalExportCmd struct {
	hubFlags
	periodFlags
	Output string `short:"o" placeholder:"FILE" help:"Write to this file, whole or not at all."`
}

func (c *journalExportCmd) Run(ctx context.Context) error {
	period, err := c.query()
	if err != nil {
		return err
	}
	return writeWhole(c.Output, func(out io.Writer) error {
		export, err := c.openExport(ctx, period)
		if err != nil {
			return err
		}
		defer export.Close()
		in := bufio.NewReader(export)
		if _, err := in.Peek(1); errors.Is(err, io.EOF) && len(period) > 0 {
			fmt.Fprintln(os.Stderr, "The journal has no entries in that period, so the export is empty.")
			return nil
		} else if err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("the export broke off: %w", err)
		}
		for {
			line, err := in.ReadBytes('\n')
			if errors.Is(err, io.EOF) && len(line) == 0 {
				return nil
			} else if err != nil {
				return fmt.Errorf("the export broke off: %w", err)
			}
			if _, err := fmt.Fprintln(out, visibleJSON(line, false)); err != nil {
				return err
			}
		}
	})
}

type journalVerifyCmd struct {
	hubFlags
	File string `arg:"" optional:"" placeholder:"FILE" help:"An export, or - for standard input. Without one, the hub's own journal."`
	Head string `placeholder:"SEQ:HASH" help:"A head printed earlier. The journal must still pass through it."`
}

func (c *journalVerifyCmd) Run(ctx context.Context) (err error) {
	var kept hub.Head
	if c.Head != "" {
		// A head that was only miscopied must not raise the alarm.
		head := strings.ToLower(strings.TrimSpace(strings.TrimPrefix(c.Head, byteOrderMark)))
		if _, err := fmt.Sscanf(head, "%d:%s", &kept.Seq, &kept.Hash); err != nil || !printedHead.MatchString(head) {
			return fmt.Errorf("--head must be SEQ:HASH as an earlier verify printed it, not %q", c.Head)
		}
	}
	export := io.ReadCloser(os.Stdin)
	if c.File == "" {
		export, err = c.openExport(ctx, nil)
	} else if c.File != "-" {
		export, err = os.Open(c.File)
	}
	if err != nil {
		return err
	}
	defer export.Close()
	// PowerShell's > writes UTF-16.
	v, err := hub.VerifyJournal(transform.NewReader(export, unicode.BOMOverride(transform.Nop)), kept)
	if err != nil {
		return fmt.Errorf("the journal does not verify: %w", err)
	}
	fmt.Printf("Entries %d to %d are intact.\nHead: %d:%s\n", v.First, v.Head.Seq, v.Head.Seq, v.Head.Hash)
	return nil
}
