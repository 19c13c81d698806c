//go:build unix

package main

import (
	"net/http"
	"net/http/cookiejar"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestDemoRunsWhatIsApprovedThroughItsLoginLink(t *testing.T) {
	t.Parallel()
	tmp, out := t.TempDir(), &rig.Output{}
	cmd := rig.Command(t, "demo", "--port", "0")
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Env, "TMPDIR="+tmp), out, out
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = cmd.Process.Kill() }()

	link := regexp.MustCompile(`(http://\S+)/#login=(\S+)`).FindStringSubmatch(out.Await(t, "waiting"))
	jar, _ := cookiejar.New(nil)
	browser := rig.Client{T: t, URL: link[1], HTTP: &http.Client{Jar: jar}}
	post := func(path, body string) {
		t.Helper()
		if status, text := browser.Do("", "POST", path, body, "Origin", link[1], "Content-Type", "application/json"); status != 200 {
			t.Fatalf("POST %s: %d %s", path, status, text)
		}
	}
	post("/api/login", `{"code":"`+link[2]+`"}`)
	decided := 0
	decide := func(verb, body, want string) {
		t.Helper()
		var ids []string
		redistest.Eventually(t, "the next request", func() bool {
			ids = regexp.MustCompile(`tap_\w+`).FindAllString(out.String(), -1)
			return len(ids) > decided
		})
		post("/api/tool-approvals/"+ids[decided]+"/"+verb, body)
		decided++
		out.Await(t, want)
	}
	cached := func() bool {
		pages, _ := filepath.Glob(filepath.Join(tmp, "*", "shop", "cache", "*"))
		return len(pages) > 0
	}

	out.Await(t, "policy blocks this call")
	out.Await(t, "effects   deletes files")
	before := cached()
	decide("approve", "", "approved")
	if !before || cached() {
		t.Errorf("the cache was there before the approval: %t, and after it: %t", before, cached())
	}
	decide("approve", "", "cafe spent 54.50")
	decide("approve", `{"args":{"to":"cafe@example.com","subject":"Sorry","body":"Your refund is 42.00."}}`, "| Your refund is 42.00.")
	decide("reject", `{"reason":"Once is enough"}`, "by owner: Once is enough")
	if !cached() {
		t.Error("a rejected command ran")
	}

	_ = cmd.Process.Signal(os.Interrupt)
	err := cmd.Wait()
	if left, _ := os.ReadDir(tmp); err != nil || len(left) > 0 {
		t.Errorf("%v; left behind: %v\n%s", err, left, out)
	}
	t.Log(out)
}
