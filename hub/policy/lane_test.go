package policy

import (
	"strings"
	"testing"
	"testing/synctest"
)

func TestHugeCommandWaitsItsTurnAndAShortOneDoesNot(t *testing.T) {
	set := parse(t, "default_action: allow")
	defer func(shared lane) { hugeLane = shared }(hugeLane)
	synctest.Test(t, func(t *testing.T) {
		hugeLane = make(lane, cap(hugeLane)) // synctest sees only waits on its own channels
		hugeLane <- struct{}{}
		judged := make(chan string, 2)
		for name, command := range map[string]string{"huge": strings.Repeat("a", 65<<10), "short": "ls"} {
			go func() {
				_, _ = set.Judge(exec(command), Env{})
				judged <- name
			}()
		}
		if synctest.Wait(); len(judged) != 1 || <-judged != "short" {
			t.Fatal("with the lane full, the short command alone should be judged")
		}
		<-hugeLane
		if <-judged; len(hugeLane) != 0 {
			t.Error("the huge command kept its place")
		}
	})
}

func TestNoLaneIsHeldWhileTheHubIsAsked(t *testing.T) {
	for _, rule := range []string{"{action: allow, once: true}", "{action: webhook, webhook: {url: 'http://127.0.0.1/'}}"} {
		held := -1
		judge(t, parse(t, "policies: [{name: p, rules: ["+rule+"]}]"), exec("ls"), Env{
			Spent:   func(string) (bool, error) { held = len(shortLane); return false, nil },
			Webhook: func(Webhook) (bool, string, error) { held = len(shortLane); return true, "", nil },
		})
		if held != 0 {
			t.Errorf("%s: %d places held", rule, held)
		}
	}
}
