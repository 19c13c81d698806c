package hub

import (
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/embedded"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

var writeFormat = flag.Bool("write-format", false, "write testdata/format-N for the current format; a released one is never written again")

// century keeps the samples from running out.
const century = 100 * 365 * 24 * time.Hour

func formatConfig(sample string) Config {
	return Config{
		OwnerToken: "sample-owner-token-0123456789", Policies: []string{filepath.Join(sample, "policy.yaml")}, SignLinks: true,
		Destinations: []Destination{must(ParseDestination("team=http://127.0.0.1:1", PlatformWebhook))},
		Limits:       Limits{Timeout: century, Retention: century},
	}
}

// witness is what the release that wrote a sample saw in it.
type witness struct {
	Agent, Admin, Cookie string
	Link                 Link
	Head                 Head
	Deliveries           int
	// Requests are by call id.
	Requests map[string]witnessed
	Grants   []approval.Grant
	Team     *teamWitness
}

type witnessed struct {
	Request *approval.Request
	Args    string
}

// TestEveryStoredFormatOpensWhole is the promise that data outlives the release that wrote it.
func TestEveryStoredFormatOpensWhole(t *testing.T) {
	for format := 1; format <= store.Format; format++ {
		sample := fmt.Sprint("testdata/format-", format)
		if *writeFormat && format == store.Format {
			writeSample(t, sample)
		}
		copied := func(t *testing.T) Config {
			config := formatConfig(sample)
			config.DataDir = t.TempDir()
			if err := os.CopyFS(config.DataDir, os.DirFS(sample)); err != nil {
				t.Fatal(err)
			}
			return config
		}
		t.Run(fmt.Sprint(format, "/embedded"), func(t *testing.T) { checkSample(t, sample, copied(t)) })
		t.Run(fmt.Sprint(format, "/redis"), func(t *testing.T) {
			config := copied(t)
			config.RedisURL = redistest.Start(t).URL
			must(Migrate(t.Context(), config.DataDir, config.RedisURL))
			checkSample(t, sample, config)
		})
	}
}

func checkSample(t *testing.T, sample string, config Config) {
	var w witness
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join(sample, "witness.json"))), &w, json.RejectUnknownMembers(true)); err != nil {
		t.Fatal(err)
	}
	ctx := t.Context()
	// A hub would give up these deliveries for their age, so they are read without one.
	s := must(store.Open(ctx, store.Options{URL: config.RedisURL, Dir: config.DataDir, Logger: slog.Default()}))
	deliveries := must(s.Space("team").NextDeliveries(ctx, config.Destinations[0].ID, time.Now().Add(century), 1000))
	if departure := must(store.Revocations.Get(s.Space("team"), "leaver")); departure.Value.RevokedBy != access.OperatorName {
		t.Errorf("the unfinished revocation: %+v", departure)
	}
	if err := s.Close(); err != nil || len(deliveries) != w.Deliveries || deliveries[0].Value.RequestID == "" {
		t.Errorf("deliveries: %+v, %v", deliveries, err)
	}

	f := open(t, config)
	agent := must(f.Authenticate(w.Agent))
	f.who = must(f.AuthenticateLogin(w.Cookie))
	if admin := must(f.Authenticate(w.Admin)); admin.Name != f.who.Name || agent.DID != "did:example:bot" || len(must(f.Agents(ctx, admin))) != 1 {
		t.Errorf("identities: %+v, %+v, %+v", agent, admin, f.who)
	}
	for callID, want := range w.Requests {
		got := must(f.Request(agent, must(f.IDOfCall(agent, callID))))
		if store.Encode(got) != store.Encode(want.Request) || string(got.Args) != want.Args ||
			must(approval.Digest(got.Tool, got.WorkingDir, got.Args)) != got.Digest {
			t.Errorf("%s:\n got %+v\nwant %+v", callID, got, want.Request)
		}
	}
	pending, history := must(f.Pending(ctx, f.who, Filter{}, "", 100)), must(f.History(ctx, f.who, "", Filter{}, "", 100))
	if grants := must(f.Grants(ctx, f.who)); !reflect.DeepEqual(grants, w.Grants) || len(pending.Requests)+len(history.Requests) != len(w.Requests) ||
		len(must(f.Evaluations(ctx, f.who, EvaluationFilter{Tool: "once"}, 10))) != 1 {
		t.Errorf("grants %+v, pending %+v, history %+v", grants, pending, history)
	}

	// What the records forbade, they still forbid, and what they allowed, they still allow.
	submit := func(ask Ask) Answer { return must(f.Submit(ctx, agent, ask)) }
	if _, err := f.Claim(agent, w.Requests["ran"].Request.ID, "another"); !errors.Is(err, approval.ErrUsed) {
		t.Errorf("claiming a used approval: %v", err)
	}
	must(f.Claim(agent, w.Requests["edited"].Request.ID, "c"))
	must(f.Decide(ctx, must(f.AuthenticateLink(w.Link)), w.Link.ID, Decision{Status: approval.Rejected}))
	again := submit(Ask{Tool: "work", Args: []byte(w.Requests["ran"].Args)}).Request
	inRun := submit(Ask{Tool: "work", Labels: approval.Labels{RunID: "run"}}).Request
	if !submit(Ask{Tool: "once"}).Blocked() || !submit(Ask{Tool: "counted"}).Blocked() || again.GrantID == "" || again.TrackRecord.Approved != 1 || inRun.GrantID == "" {
		t.Errorf("a spent rule, a count, a grant or a track record was lost: %+v, %+v", again, inRun)
	}
	if v, err := f.verify(w.Head); err != nil || v.First == 1 {
		t.Errorf("the journal: %+v, %v", v, err)
	}
	if sample != "testdata/format-1" {
		checkTeam(t, f, w.Team)
	}
}

// writeSample stores every kind of record, some in the archive, some in a snapshot and some after it.
func writeSample(t *testing.T, sample string) {
	if _, err := os.Stat(filepath.Join(sample, embedded.LogName)); err == nil {
		t.Fatalf("%s exists", sample)
	}
	f, ctx := open(t, formatConfig(sample)), t.Context()
	w := witness{Requests: make(map[string]witnessed)}
	token := func(name string, role Role, did string) (Identity, string) {
		_, text, err := f.CreateToken(f.who, Token{Name: name, Role: role, Workspace: "team", DID: did, ExpiresAt: store.Now().Add(century)})
		return must(f.Authenticate(must(text, err))), text
	}
	w.Team = writeTeam(t, f, f.who)
	var agent, admin Identity
	agent, w.Agent = token("bot", RoleAgent, "did:example:bot")
	admin, w.Admin = token("oncall", RoleAdmin, "")
	f.who = admin
	w.Cookie = must(f.LogIn(admin)).Secret
	tx := f.space(admin).Begin()
	login := must(store.Logins.All(ctx, tx.Space()))[0]
	login.Value.ExpiresAt = store.Now().Add(century)
	store.Logins.Put(tx, login.Field, login.Value)
	_ = tx.Commit()
	f.Attend(agent)()
	redistest.Eventually(t, "the agent's row", func() bool { return len(must(store.Agents.All(ctx, tx.Space()))) == 1 })
	_ = f.journal.Seal(ctx, "team")
	_ = f.journal.Trim(ctx, "team", store.Now().Add(time.Hour))

	ask := func(callID string, change func(*Ask)) string {
		a := Ask{CallID: callID, Tool: "work", Args: []byte(`{"call":"` + callID + `","n":9007199254740993,"f":1.10,"s":"\u00e9<é"}`), Timeout: century}
		change(&a)
		w.Requests[callID] = witnessed{}
		return must(f.Submit(ctx, agent, a)).Request.ID
	}
	decide := func(id string, d Decision) { must(f.Decide(ctx, admin, id, d)) }
	plain := func(*Ask) {}
	ran := ask("ran", plain)
	decide(ran, Decision{Status: approval.Approved, Reason: "fine", As: "label", Remember: &Remember{Scope: approval.ScopeAgent}})
	must(f.Claim(agent, ran, "claim"))
	_ = f.Report(agent, ran, approval.Outcome{Error: "exit 1", DurationMs: 7})
	ask("granted", func(a *Ask) { a.Args = must(f.Request(agent, ran)).Args })
	decide(ask("rejected", plain), Decision{Status: approval.Rejected, Reason: "no"})
	decide(ask("cancelled", plain), Decision{Status: approval.Cancelled})
	must(f.Wait(ctx, agent, ask("expired", func(a *Ask) { a.Timeout = time.Millisecond })))
	for _, tool := range []string{"once", "counted"} {
		must(f.Submit(ctx, agent, Ask{Tool: tool}))
	}

	if err := errors.Join(f.journal.Seal(ctx, "team"), f.archive.Move(ctx)); err != nil {
		t.Fatal(err)
	}

	// Writing and dropping a large row makes the log compact itself.
	tx = f.store.Space("team").Begin()
	store.Settings.Put(tx, "ballast", string(make([]byte, 1<<20)))
	store.Settings.Delete(tx, "ballast")
	_ = tx.Commit()
	redistest.Eventually(t, "the compaction", func() bool { return must(os.Stat(filepath.Join(f.config.DataDir, embedded.LogName))).Size() < 1<<20 })

	decide(ask("edited", func(a *Ask) { a.Editable, a.Session = true, "s" }),
		Decision{Status: approval.Approved, Args: []byte(`{"n":2.50}`), Remember: &Remember{approval.ScopeSession, century}})
	decide(ask("voted", func(a *Ask) { a.Tool = "quorum" }), Decision{Status: approval.Approved})
	ask("in a run", func(a *Ask) { a.RunID = "run" })
	must(f.DecideRun(ctx, admin, RunDecision{RunID: "run", Approve: true, GrantFor: century}))
	waiting := ask("pending", func(a *Ask) {
		a.WorkingDir, a.Message, a.Mode, a.Labels = "/srv", "please", approval.Required, approval.Labels{Session: "s", RunID: "r", CrewID: "c", MissionID: "m"}
	})

	for callID := range w.Requests {
		r := must(f.Request(agent, must(f.IDOfCall(agent, callID))))
		w.Requests[callID] = witnessed{r, string(r.Args)}
	}
	w.Link, _ = f.SignLink(must(f.Request(agent, waiting)))
	w.Grants, w.Head = must(f.Grants(ctx, admin)), must(f.verify(Head{})).Head
	w.Deliveries = len(must(f.store.Space("team").NextDeliveries(ctx, f.config.Destinations[0].ID, store.Now().Add(century), 1000)))
	tx = f.store.Space("team").Begin()
	store.Revocations.Put(tx, "leaver", store.Revocation{RevokedBy: access.OperatorName})
	if err := errors.Join(tx.Commit(), f.Close(),
		os.WriteFile(filepath.Join(sample, embedded.LogName), must(os.ReadFile(filepath.Join(f.config.DataDir, embedded.LogName))), 0o600),
		os.WriteFile(filepath.Join(sample, archive.FileName), must(os.ReadFile(filepath.Join(f.config.DataDir, archive.FileName))), 0o600),
		os.WriteFile(filepath.Join(sample, "witness.json"), must(json.Marshal(w, json.Deterministic(true), jsontext.WithIndent(" "))), 0o600),
	); err != nil {
		t.Fatal(err)
	}
}
