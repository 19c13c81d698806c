package routing

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

var asked = time.Unix(1_000_000, 0)

func routed(n Needs) *approval.Request {
	r := &approval.Request{Requester: "bot", RequestedBy: "dana", Digest: "0", Editable: true, Status: approval.Pending, Required: 1, RequestedAt: asked, ExpiresAt: asked.Add(time.Hour)}
	Route(r, n)
	return r
}

func from(count int, reviewers ...string) approval.Demand {
	return approval.Demand{Key: fmt.Sprint(count, reviewers), Reviewers: reviewers, Count: count}
}

func in(groups ...string) Person { return Person{Groups: groups} }

func TestVotesAreMatchedToDemands(t *testing.T) {
	people := People{"sec": in("s"), "sec2": in("s"), "fin": in("f"), "both": in("s", "f"), "any": in(), "dana": in("s"), "new": {Aliases: []string{"old"}}}
	pair := []approval.Demand{from(1, "group:s"), from(1, "group:f")}
	for _, c := range []struct {
		name    string
		demands []approval.Demand
		votes   string
		waiting string
	}{
		{"one in two groups meets one demand", pair, "both", "1 from group:f"},
		{"and makes room for a later vote", pair, "both sec", ""},
		{"two of one group meet one demand", pair, "sec sec2", "1 from group:f"},
		{"rules with the same reviewers share them", []approval.Demand{from(1, "group:s"), from(2, "group:s")}, "sec sec2", ""},
		{"but the larger count holds", []approval.Demand{from(1, "group:s"), from(2, "group:s")}, "sec", "1 from group:s"},
		{"a plain quorum counts named reviewers", []approval.Demand{from(2), from(1, "group:f")}, "any fin", ""},
		{"and does not replace them", []approval.Demand{from(2), from(1, "group:f")}, "any sec", "1 from group:f"},
		{"nor do they replace it", []approval.Demand{from(2), from(1, "group:f")}, "fin", "1 from any admin"},
		{"the requester is whom the agent acts for", []approval.Demand{from(1, "requester"), from(1, "group:s")}, "sec", "1 from dana (the requester)"},
		{"a joined name is its person", []approval.Demand{from(1, "old")}, "new", ""},
	} {
		r := routed(Needs{Demands: c.demands})
		for name := range strings.FieldsSeq(c.votes) {
			if err := Vote(r, asked, approval.Decision{By: name}, nil, Needs{}, people); err != nil {
				t.Fatalf("%s: %v", c.name, err)
			}
		}
		if r.WaitingFor() != c.waiting || (r.Status == approval.Approved) != (c.waiting == "") {
			t.Errorf("%s: %s, waiting for %q", c.name, r.Status, r.WaitingFor())
		}
	}
}

func TestAnApprovalThatWasNotCountedCannotSettleARestrictedRequest(t *testing.T) {
	for _, n := range []Needs{{Demands: []approval.Demand{from(1, "lead")}}, {NoSelfApproval: true}} {
		r := routed(n)
		g := approval.GrantFor(approval.ScopeAgent, r)
		g.CreatedBy = "lead"
		if r.ApproveByGrant(asked, &g) || r.Approve(asked, approval.Decision{By: "lead"}, nil, 0) != nil || r.Status != approval.Pending {
			t.Errorf("%+v", r)
		}
		// Nor can a count of the approvals that an edit discards.
		Count(r, People{"lead": {}})
		if r.Approve(asked, approval.Decision{By: "other"}, &approval.Edit{Digest: "1"}, 0) != nil || r.Status != approval.Pending {
			t.Errorf("%+v", r)
		}
	}
}

func TestSelfApprovalIsKeptFromAJoinedName(t *testing.T) {
	if err := MayApprove(routed(Needs{NoSelfApproval: true}), "d", People{"d": {Aliases: []string{"dana"}}}); !errors.Is(err, ErrNotReviewer) {
		t.Error(err)
	}
}

// model knows, by trying every assignment, whether some voters meet some rules.
type model struct {
	rules  []approval.Demand
	noSelf bool
	people People
	now    time.Time // as of the last escalation
}

func (m *model) takes(d approval.Demand, name string) bool {
	reviewers := d.Reviewers
	if !m.now.Before(d.EscalatesAt) {
		reviewers = slices.Concat(reviewers, d.EscalateTo)
	}
	return slices.Contains(reviewers, name) || name == "dana" && slices.Contains(reviewers, "requester") ||
		slices.ContainsFunc(m.people[name].Groups, func(g string) bool { return slices.Contains(reviewers, "group:"+g) })
}

func (m *model) met(voters []string) bool {
	voters = slices.DeleteFunc(slices.Clone(voters), func(name string) bool {
		_, admin := m.people[name]
		return !admin || m.noSelf && name == "dana"
	})
	// Each voter stands for one list of reviewers.
	standsFor := make([][]string, len(voters))
	var try func(i int) bool
	try = func(i int) bool {
		if i < len(voters) {
			return slices.ContainsFunc(m.rules, func(d approval.Demand) bool { standsFor[i] = d.Reviewers; return try(i + 1) })
		}
		return !slices.ContainsFunc(m.rules, func(d approval.Demand) bool {
			n := 0
			for i, name := range voters {
				if len(d.Reviewers) == 0 || slices.Equal(standsFor[i], d.Reviewers) && m.takes(d, name) {
					n++
				}
			}
			return n < d.Count
		})
	}
	return try(0)
}

var crew = []string{"ann", "bo", "cy", "di", "dana"}

func someOf(random *rand.Rand, words ...string) []string {
	return slices.DeleteFunc(words, func(string) bool { return random.IntN(len(words)) > 1 })
}

func randomNeeds(random *rand.Rand, m *model) (n Needs) {
	for range 1 + random.IntN(2) {
		d := approval.Demand{Key: fmt.Sprint(len(m.rules)), Count: 1 + random.IntN(4)/3, Reviewers: someOf(random, "ann", "group:x", "group:y", "requester")}
		if random.IntN(3) == 0 {
			d.EscalateTo, d.EscalatesAt = []string{"group:z"}, asked.Add(time.Duration(1+random.IntN(3))*time.Minute)
		}
		n.Demands, m.rules = append(n.Demands, d), append(m.rules, d)
	}
	n.NoSelfApproval = random.IntN(5) == 0
	m.noSelf = m.noSelf || n.NoSelfApproval
	return n
}

func randomModel(random *rand.Rand) (*model, *approval.Request) {
	m := &model{people: People{}, now: asked}
	for _, name := range crew {
		m.people[name] = in(someOf(random, "x", "y", "z")...)
	}
	return m, routed(randomNeeds(random, m))
}

func TestNoOrderOfVotesEditsEscalationsAndRemovalsApprovesWithADemandUnmet(t *testing.T) {
	approved := 0
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 0))
		m, r := randomModel(random)
		var voters []string // of the current call, as the model saw them
		for step := 0; step < 25 && r.Status == approval.Pending; step++ {
			name := crew[random.IntN(len(crew))]
			d := approval.Decision{By: name, Digest: r.CurrentDigest()}
			_, admin := m.people[name] // The hub lets nobody else vote.
			switch random.IntN(12) {
			case 0:
				if len(m.rules) > 2 || !admin {
					continue
				}
				before := *m
				if Vote(r, m.now, d, &approval.Edit{Digest: fmt.Sprint(step + 1)}, randomNeeds(random, m), m.people) == nil {
					voters = []string{name}
				} else {
					*m = before
				}
			case 1:
				m.now = m.now.Add(time.Minute)
				Escalate(r, m.now)
				if again := Escalate(r, m.now); again != nil {
					t.Fatalf("seed %d: escalated twice, to %v", seed, again)
				}
				ApproveIfMet(r, m.now, m.people)
			case 2:
				m.people[name] = in(someOf(random, "x", "y", "z")...)
			case 3:
				delete(m.people, name)
				r.Withdraw(name)
				voters = slices.DeleteFunc(voters, func(voter string) bool { return voter == name })
			case 4:
				if len(m.rules) <= 2 {
					Route(r, randomNeeds(random, m))
				}
			default:
				if admin && Vote(r, m.now, d, nil, Needs{}, m.people) == nil && !slices.Contains(voters, name) {
					voters = append(voters, name)
				}
			}
			if r.Status == approval.Approved && !m.met(voters) {
				t.Fatalf("seed %d: approved by %v\n%+v\n%+v", seed, voters, m, r)
			}
		}
		if r.Status == approval.Approved {
			approved++
		}
	}
	if approved < 1000 {
		t.Errorf("only %d requests were approved, which shows little", approved)
	}
}

func TestEveryOrderOfVotesApprovesAsSoonAsTheyAreEnough(t *testing.T) {
	for seed := range uint64(3000) {
		random := rand.New(rand.NewPCG(seed, 1))
		m, r := randomModel(random)
		names := slices.Sorted(maps.Keys(m.people))
		if obstacle := Obstacle(r, m.people); (obstacle == "") != m.met(names) {
			t.Fatalf("seed %d: the obstacle is %q\n%+v", seed, obstacle, m)
		}
		random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		for i, name := range names {
			had, helps := r.Approvals(), r.Status == approval.Pending && WaitsFor(r, m.people, name) != nil
			_ = Vote(r, asked, approval.Decision{By: name}, nil, Needs{}, m.people)
			if (r.Status == approval.Approved) != m.met(names[:i+1]) || (r.Approvals() > had) != helps || (r.WaitingFor() == "") != (r.Status == approval.Approved) {
				t.Fatalf("seed %d: after %v\n%+v\n%+v", seed, names[:i+1], m, r)
			}
		}
	}
}
