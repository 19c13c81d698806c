package hub

import (
	"context"
	"io"
	"time"

	"github.com/signoff/signoff/hub/internal/feed"
	"github.com/signoff/signoff/hub/internal/journal"
)

// The entry types that are also notified.
const (
	EntryRequested = journal.Requested
	EntryGranted   = journal.Granted
	EntryDenied    = journal.Denied
	EntryTimeout   = journal.Timeout
	EntryCancelled = journal.Cancelled
	EntryWithdrawn = journal.Withdrawn
)

// Entry is one line of a workspace's journal: its ID, Seq, Workspace, Time, Type, Severity, ActorType,
// ActorID, AgentID, CrewID, MissionID, Summary and Payload. Its JSON is the stored and the exported format.
type Entry = journal.Entry

// Payload holds an entry's details, such as ApprovalID, Tool, Digest and Comment. It never holds arguments.
type Payload = journal.Payload

// JournalFilter picks entries by Types, ExcludeTypes, Severities, ActorType, AgentID, CrewID, MissionID, ApprovalID,
// RunID, Text, and Since and Until, which are inclusive. An empty field picks all. Its method Matches tests one entry.
type JournalFilter = journal.Filter

// Head is a point in a journal's chain: a Seq and its Hash. Kept somewhere else, it proves
// later that nothing up to it was rewritten, even by someone who can write to the store.
type Head = journal.Head

// Verified describes a journal whose chain holds, from the position First to Head.
type Verified = journal.Verified

// Feed follows a workspace's journal and evaluations. When News() is ready, read
// Entries, Changes or Evaluations. Position says how far it is, and Close ends it.
// A reader that stalls costs nothing. It is for one goroutine.
type Feed = feed.Feed

// Change is a journal Entry and, if it is about a request that is still kept, that Request as it is now.
type Change = feed.Change

// Journal lists entries, newest first. next is the cursor for the rest, and empty only at the end.
func (h *Hub) Journal(ctx context.Context, who Identity, f JournalFilter, cursor string, limit int) (entries []Entry, next string, err error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, "", err
	}
	return h.journal.List(ctx, who.Workspace, f, cursor, limit)
}

// ExportJournal seals who's journal and writes it as JSON Lines, oldest first.
// The hashes are the stored ones, so verifying the export verifies the store.
// started is called before the first line, with the number of entries too new to be sealed.
func (h *Hub) ExportJournal(ctx context.Context, who Identity, w io.Writer, started func(unsealed int64)) error {
	return h.ExportJournalBetween(ctx, who, time.Time{}, time.Time{}, w, started)
}

// ExportJournalBetween exports every entry from the first of a period to its last, which verify by
// themselves. Both times are inclusive, and a zero one leaves that end open. A period without entries writes nothing.
func (h *Hub) ExportJournalBetween(ctx context.Context, who Identity, since, until time.Time, w io.Writer, started func(unsealed int64)) error {
	if err := who.Check(MayAudit); err != nil {
		return err
	}
	return h.journal.Export(ctx, who.Workspace, since, until, w, started)
}

// VerifyJournal checks an export, and names the first entry that was changed,
// removed or reordered. If kept is not zero, the chain must pass through it.
func VerifyJournal(export io.Reader, kept Head) (Verified, error) {
	return journal.Verify(export, kept)
}

// Follow starts a feed after the journal entry at a position, or from now on if that is negative.
func (h *Hub) Follow(ctx context.Context, who Identity, after int64) (*Feed, error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, err
	}
	return h.feeds.Follow(ctx, h.space(who), after)
}
