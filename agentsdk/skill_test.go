package agentsdk_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
)

// through returns what a reviewer is shown of in, and what the skill gets after verdict.
func through[In any](t *testing.T, in In, verdict agenttest.Verdict) (shown, got string, err error) {
	agent := agenttest.New(t, func(r agentsdk.Request) agenttest.Verdict {
		shown = string(r.Args)
		return verdict
	})
	got, err = agentsdk.Wrap(agent, agentsdk.Skill[In, string]{Name: "echo", RequiresApproval: true,
		Run: func(_ context.Context, in In) (string, error) { return fmt.Sprint(in), nil }})(t.Context(), in)
	return shown, got, err
}

func TestInputOfAnyShapeIsShownAsAnObject(t *testing.T) {
	check := func(wantShown, wantGot string) func(string, string, error) {
		return func(shown, got string, err error) {
			t.Helper()
			if shown != wantShown || got != wantGot || err != nil {
				t.Errorf("shown %s, and the skill got %s, %v; want %s and %s", shown, got, err, wantShown, wantGot)
			}
		}
	}
	check(`{"value":"a"}`, "a")(through(t, "a", agenttest.Approve()))
	check(`{"value":[1,2]}`, "[3]")(through(t, []int{1, 2}, agenttest.Edit(`{"value":[3]}`)))
	check(`{}`, "map[]")(through(t, map[string]int(nil), agenttest.Approve()))
	check(`{"Shown":1}`, "{1 0}")(through(t, struct{ Shown, hidden int }{1, 2}, agenttest.Approve()))
}

func TestInputThatDoesNotSurviveJSONIsNeverAskedAbout(t *testing.T) {
	shown, _, err := through(t, struct{ Why error }{errors.New("no fields")}, agenttest.Approve())
	wantError(t, err, nil, "do not survive JSON")
	if shown != "" {
		t.Errorf("the reviewer was shown %s", shown)
	}
}

func TestAnEditRunsAsWrittenOrNotAtAll(t *testing.T) {
	type job struct {
		Name  string    `json:"name,omitempty"`
		Force bool      `json:"force"`
		Price float64   `json:"price,omitempty"`
		Pair  [2]int    `json:"pair"`
		Steps []order   `json:"steps,omitempty"`
		When  time.Time `json:"when,omitzero"`
	}
	for edit, complaint := range map[string]string{
		`{"name":"","price":1.10,"steps":[{"item":"a","count":0}],"when":"2030-01-01T00:00:00.000Z"}`: "",
		`{"size":"a"}`:               `unknown field "size"`,
		`{"force":"no"}`:             "cannot unmarshal string",
		`{"Force":true}`:             "args.Force",
		`{"force":null}`:             "args.force",
		`{"pair":[1,2,3]}`:           "args.pair",
		`{"price":9007199254740993}`: "args.price",
		`{"steps":[{"ITEM":"a"}]}`:   "args.steps[0].ITEM",
	} {
		_, got, err := through(t, job{}, agenttest.Edit(edit))
		if complaint != "" {
			wantError(t, err, nil, complaint)
		}
		if (got != "") != (complaint == "") {
			t.Errorf("%s: the skill got %q, %v", edit, got, err)
		}
	}
}

func TestOnlyCallsThatNeedApprovalTouchTheHub(t *testing.T) {
	agent := agenttest.New(t, func(agentsdk.Request) agenttest.Verdict { return agenttest.Approve() })
	buy := agentsdk.Wrap(agent, agentsdk.Skill[order, int]{Name: "buy",
		RequiresApprovalIf: func(o order) bool { return o.Count > 10 },
		Run:                func(_ context.Context, o order) (int, error) { return o.Count, nil }})
	if err := agent.Close(); err != nil {
		t.Fatal(err)
	}
	if n, err := buy(t.Context(), order{Count: 10}); n != 10 || err != nil {
		t.Errorf("a small order: %d, %v", n, err)
	}
	_, err := buy(t.Context(), order{Count: 11})
	wantError(t, err, agentsdk.ErrClosed, "buy was not run")
}

func TestANestedCallIsARequestOfItsOwn(t *testing.T) {
	agent := agenttest.New(t, func(agentsdk.Request) agenttest.Verdict { return agenttest.Approve() })
	shop := newShop(agent, true)
	restock := agentsdk.Wrap(agent, agentsdk.Skill[order, order]{Name: "restock", RequiresApproval: true, Run: shop.buy})
	if _, err := restock(agentsdk.WithCall(t.Context(), agentsdk.Call{ID: "outer"}), order{}); err != nil {
		t.Fatal(err)
	}
	shop.wantRuns(t, 1)
}

func TestValidateAlsoSeesTheEdit(t *testing.T) {
	agent := agenttest.New(t, func(agentsdk.Request) agenttest.Verdict { return agenttest.Edit(`{"count":-1}`) })
	negative := errors.New("count is negative")
	_, err := agentsdk.Wrap(agent, agentsdk.Skill[order, int]{Name: "buy", RequiresApproval: true,
		Validate: func(o order) error {
			if o.Count < 0 {
				return negative
			}
			return nil
		},
		Run: func(context.Context, order) (int, error) { return 0, nil }})(t.Context(), order{Count: 1})
	wantError(t, err, negative, "the reviewer's edit")
}
