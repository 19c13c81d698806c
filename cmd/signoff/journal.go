package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/signoff/signoff/hub"
)

type journalCmd struct {
	List   journalListCmd   `cmd:"" default:"withargs" help:"List the latest entries. This is the default."`
	Export journalExportCmd `cmd:"" help:"Write the whole journal as JSON Lines, oldest first."`
	Verify journalVerifyCmd `cmd:"" help:"Find entries that were changed, removed or reordered, and print the head."`
}

type journalListCmd struct {
	hubFlags
	jsonFlag
	Type     string `placeholder:"TYPE,…" help:"Only these entry types, such as approval.denied."`
	Severity string `placeholder:"LEVEL,…" help:"Only info, notice or warn."`
	Agent    string `help:"Only those about this agent."`
	Request  string `placeholder:"ID" help:"Only those about the request with this full id."`
	Since    string `placeholder:"TIME" help:"Only from this RFC 3339 time on."`
	Until    string `placeholder:"TIME" help:"Only up to this RFC 3339 time."`
	Limit    count  `default:"50" help:"How many of the latest to list."`
}

func (c *journalListCmd) Run(ctx context.Context) error {
	query := url.Values{
		"entry_type": {c.Type}, "severity": {c.Severity}, "agent_id": {c.Agent}, "approval_id": {c.Request}, "since": {c.Since}, "until": {c.Until},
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
		return []string{strconv.FormatInt(e.Seq, 10), localTime(e.Time), e.Type, e.Payload.ApprovalID, shorten(summary, 120)}
	})
}

// openExport returns the hub's journal, and says if its newest entries are not in it.
func (f *hubFlags) openExport(ctx context.Context) (io.ReadCloser, error) {
	c, err := f.connect()
	if err != nil {
		return nil, err
	}
	reply, err := c.Open(ctx, http.MethodGet, "/api/v1/journal/export", nil, nil)
	if err != nil {
		return nil, err
	}
	if unsealed, _ := strconv.Atoi(reply.Header.Get("Signoff-Unsealed")); unsealed > 0 {
		fmt.Fprintf(os.Stderr, "The newest %d entries are not sealed yet, and are left out.\n", unsealed)
	}
	return reply.Body, nil
}

type journalExportCmd struct{ hubFlags }

func (c *journalExportCmd) Run(ctx context.Context) error {
	export, err := c.openExport(ctx)
	if err != nil {
		return err
	}
	defer export.Close()
	in, out := bufio.NewReader(export), bufio.NewWriter(os.Stdout)
	for {
		line, err := in.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return out.Flush()
		} else if err != nil {
			return fmt.Errorf("the export broke off: %w", err)
		}
		if _, err := fmt.Fprintln(out, visibleJSON(line, false)); err != nil {
			return err
		}
	}
}

type journalVerifyCmd struct {
	hubFlags
	File string `arg:"" optional:"" help:"An export, or - for standard input. Without one, the hub's own journal."`
	Head string `placeholder:"SEQ:HASH" help:"A head printed earlier. The journal must still pass through it."`
}

func (c *journalVerifyCmd) Run(ctx context.Context) (err error) {
	var kept hub.Head
	if c.Head != "" {
		if _, err := fmt.Sscanf(c.Head, "%d:%s", &kept.Seq, &kept.Hash); err != nil || len(kept.Hash) != 64 {
			return fmt.Errorf("--head must be SEQ:HASH as an earlier verify printed it, not %q", c.Head)
		}
	}
	export := io.ReadCloser(os.Stdin)
	if c.File == "" {
		export, err = c.openExport(ctx)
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
