package hub

import (
	"context"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/history"
	"github.com/signoff/signoff/hub/internal/presence"
)

// Filter picks requests by Agent (a name or a DID), Tool, RunID, IDSuffix, Text, Since and Until. An empty field picks all.
// Text is words, or phrases in quotes. Each is looked for, in any letter case, in the id, tool, agent, arguments, the agent's message,
// the reason and the names of all who decided. The times are inclusive, and go by when a request was decided or, while it is pending, made.
type Filter = history.Filter

// Page is some Requests of a list. Next is the cursor for the rest, and empty only at the end.
type Page = history.Page

// Agent is a Name that has held a socket or made a call, with its DID, whether it is
// Connected, when it was LastSeen, and how many requests its token has Pending.
type Agent = presence.Agent

// Pending lists pending requests, oldest first.
func (h *Hub) Pending(ctx context.Context, who Identity, f Filter, cursor string, limit int) (Page, error) {
	if err := who.Check(MayAudit); err != nil {
		return Page{}, err
	}
	return h.history.Pending(ctx, who.Workspace, f, cursor, limit)
}

// PendingCount returns how many requests are pending in who's workspace.
func (h *Hub) PendingCount(who Identity) (int, error) {
	if err := who.Check(MayAudit); err != nil {
		return 0, err
	}
	return h.space(who).PendingCount()
}

// History lists settled requests of one status, or of all for "", the most recently settled first.
func (h *Hub) History(ctx context.Context, who Identity, status approval.Status, f Filter, cursor string, limit int) (Page, error) {
	if err := who.Check(MayAudit); err != nil {
		return Page{}, err
	}
	return h.history.Settled(ctx, who.Workspace, status, f, cursor, limit)
}

// Newest lists requests of one status, or of all for "", the most recently made first.
func (h *Hub) Newest(ctx context.Context, who Identity, status approval.Status, limit int) ([]*approval.Request, error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, err
	}
	return h.history.Newest(ctx, who.Workspace, status, limit)
}

// Agents lists the workspace's agents across all hubs, by name.
func (h *Hub) Agents(ctx context.Context, who Identity) ([]Agent, error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, err
	}
	return h.presence.Agents(ctx, who.Workspace)
}

// Attend shows who as connected until leave is called.
func (h *Hub) Attend(who Identity) (leave func()) {
	return h.presence.Connect(who.Workspace, who.Name, who.DID)
}
