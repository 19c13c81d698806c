package scale

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

const (
	callsPerRequest = 5
	period          = 80 * 24 * time.Hour
)

var commands = []string{
	"git push origin feature/ticket-%d", "kubectl rollout restart deployment/web-%d --namespace production", "npm publish --tag build-%d",
	"terraform apply -target=module.service_%d", "psql -c 'delete from sessions where id = %d'", "rm -rf build/cache-%d",
}

// fill gives the store in dir a history. It goes through the store and the mover, so both tiers end as a hub would leave them.
func fill(b *testing.B, dir string, requests int) {
	ctx, log := b.Context(), slog.New(slog.DiscardHandler)
	s := storetest.Must(store.Open(ctx, store.Options{Dir: dir, Logger: log}))
	a := storetest.Must(archive.Open(ctx, s, archive.Config{Dir: dir, Retention: period, Log: log}))
	random, start, space := rand.New(rand.NewPCG(1, 2)), store.Now().Add(-period), s.Space(store.Home)
	for i := 0; i < requests; {
		var txs []*store.Tx
		logs := space.Begin()
		for end := min(i+256, requests); i < end; i++ {
			r, tx := request(random, i, start.Add(period/time.Duration(requests)*time.Duration(i)).Truncate(time.Millisecond)), space.Begin()
			storetest.Must(0, tx.Create(r, store.Limits{}))
			tx.Track(r, store.TrackWindow)
			txs = append(txs, tx)
			record(logs, random, r)
		}
		storetest.Must(0, errors.Join(background.InParallel(txs, (*store.Tx).Commit), logs.Commit()))
		if i%4096 == 0 || i == requests {
			storetest.Must(0, errors.Join(journal.New(s, a, period).Seal(ctx, store.Home), a.Move(ctx)))
		}
	}
	storetest.Must(0, errors.Join(a.Close(), s.Close()))
}

// request returns one that differs from all others in its call id and its arguments. One in ten is rejected.
func request(random *rand.Rand, i int, at time.Time) *approval.Request {
	agent := fmt.Sprint("agent-", random.IntN(20))
	r := &approval.Request{
		ID: fmt.Sprintf("tap_%012x%016x%04x", at.UnixMilli(), random.Uint64(), random.IntN(1<<16)), Requester: agent, Agent: agent, AgentDID: "did:signoff:" + agent,
		CallID: fmt.Sprintf("toolu_%016x", random.Uint64()), Tool: []string{"exec", "exec", "exec", "deploy"}[random.IntN(4)], WorkingDir: "/srv/app",
		Args: fmt.Appendf(nil, `{"command":"`+commands[random.IntN(len(commands))]+`"}`, i), AgentMessage: "The tests pass, and this finishes the change",
		Labels: approval.Labels{Session: fmt.Sprint("session-", i/50), RunID: fmt.Sprint("run-", i/200)},
		Kind:   "tool_call", Rule: "standard", RuleName: fmt.Sprint("rule-", random.IntN(8)), RuleMessage: "This changes production", Mode: approval.Sync, Required: 1,
		RequestedAt: at, ExpiresAt: at.Add(10 * time.Minute), Status: approval.Pending,
	}
	r.Digest = storetest.Must(approval.Digest(r.Tool, r.WorkingDir, r.Args))
	by, then := approval.Decision{By: fmt.Sprint("reviewer-", random.IntN(5))}, at.Add(time.Duration(random.IntN(5000))*time.Millisecond)
	if i%10 == 0 {
		by.Reason = "not during the freeze"
		return storetest.Must(r, r.Reject(then, by))
	}
	return storetest.Must(r, errors.Join(r.Approve(then, by, nil, 0), r.Claim(then, fmt.Sprintf("%026x", random.Uint64())), r.Report(approval.Outcome{OK: true, DurationMs: 120})))
}

// record adds a request's journal entries, its judged call, and the allowed calls that come with it.
func record(tx *store.Tx, random *rand.Rand, r *approval.Request) {
	types := []string{journal.Requested, journal.Granted, journal.Claimed, journal.Executed}
	if r.Status == approval.Rejected {
		types = []string{journal.Requested, journal.Denied}
	}
	for _, entryType := range types {
		store.Journal.Append(tx, store.Encode(&journal.Entry{
			Workspace: store.Home, Time: r.RequestedAt, Type: entryType, Severity: "info", ActorType: "agent", ActorID: r.Agent, AgentID: r.Agent,
			Summary: r.Agent + " asked to run " + r.Tool, Payload: journal.Payload{ApprovalID: r.ID, Kind: r.Kind, Digest: r.Digest, Tool: r.Tool, RunID: r.RunID},
		}))
	}
	for i := range callsPerRequest {
		tool, args, verdict := r.Tool, string(r.Args), fmt.Sprintf(`"action":"ask","matched":["standard"],"rule":"standard","ruleName":%q,"message":%q,"requestId":%q`, r.RuleName, r.RuleMessage, r.ID)
		if i > 0 {
			tool, args, verdict = "read", fmt.Sprintf(`{"path":"/srv/app/internal/service/handler_%d.go"}`, random.IntN(5000)), `"action":"allow"`
		}
		store.Evaluations.Append(tx, fmt.Sprintf(`{"id":"evl_%016x","at":%q,"kind":"call","agent":%q,"session":%q,"runId":%q,"dir":%q,"tool":%q,"args":%s,%s}`,
			random.Uint64(), r.RequestedAt.Format(time.RFC3339Nano), r.Agent, r.Session, r.RunID, r.WorkingDir, tool, args, verdict))
	}
}
