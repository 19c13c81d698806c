package hub

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func (f fixture) export() string {
	var out bytes.Buffer
	return must(&out, f.ExportJournal(f.t.Context(), f.who, &out, func(int64) {})).String()
}

func (f fixture) verify(kept Head) (Verified, error) {
	return VerifyJournal(strings.NewReader(f.export()), kept)
}

// tamperings returns lines with each one in turn changed, removed, doubled and swapped with the next.
func tamperings(lines []string) map[string][]string {
	all := make(map[string][]string)
	for i := range lines {
		edit := func(name string, change func([]string) []string) {
			all[fmt.Sprint(name, " ", i+1)] = change(slices.Clone(lines))
		}
		edit("changed", func(l []string) []string { l[i] = strings.Replace(l[i], `"actor_id":"`, `"actor_id":"x`, 1); return l })
		edit("extended", func(l []string) []string { l[i] = strings.TrimSuffix(l[i], "}") + `,"note":1}`; return l })
		edit("garbled", func(l []string) []string { l[i] = "\n?"; return l })
		edit("removed", func(l []string) []string { return slices.Delete(l, i, i+1) })
		if i+1 < len(lines) {
			edit("doubled", func(l []string) []string { return slices.Insert(l, i, l[i]) })
			edit("swapped", func(l []string) []string { l[i], l[i+1] = l[i+1], l[i]; return l })
		}
	}
	return all
}

func TestVerifyCatchesEveryTamperingWithAnExport(t *testing.T) {
	f := open(t, Config{})
	must(f.Decide(t.Context(), f.who, f.ask(Ask{}).ID, Decision{Status: approval.Rejected, Reason: "é <\u2028> \x1b"}))
	export := f.export()
	for name, lines := range tamperings(strings.Split(strings.TrimSpace(export), "\n")) {
		if _, err := VerifyJournal(strings.NewReader(strings.Join(lines, "\n")), Head{}); err == nil {
			t.Errorf("%s went unnoticed", name)
		}
	}
	respelled := strings.NewReplacer("\n", "\r\n", `","`, `", "`, "é", `\u00e9`).Replace("\uFEFF" + export)
	if v, err := VerifyJournal(strings.NewReader(respelled), Head{}); err != nil || v.First != 1 || v.Head.Seq != 4 {
		t.Errorf("an export that was only respelled: %+v, %v", v, err)
	}
}

const journalKey = "signoff:{default}:journal"

func TestVerifyCatchesEveryTamperingWithTheStore(t *testing.T) {
	server := redistest.Start(t)
	f, ctx := open(t, Config{RedisURL: server.URL}), t.Context()
	f.decide(f.ask(Ask{}).ID, approval.Approved)
	kept := must(f.verify(Head{})).Head
	original := server.Client.LRange(ctx, journalKey, 0, -1).Val()
	write := func(entries []string) {
		pipe := server.Client.TxPipeline()
		pipe.Del(ctx, journalKey)
		pipe.RPush(ctx, journalKey, entries)
		must(pipe.Exec(ctx))
	}
	all := tamperings(original)
	for name, entries := range all {
		// A doubled entry makes the journal longer, and the extra one would be sealed for good.
		if strings.HasPrefix(name, "doubled") {
			continue
		}
		write(entries)
		_, position, _ := strings.Cut(name, " ")
		if _, err := f.verify(Head{}); err == nil || !strings.Contains(err.Error(), "entry "+position+" ") {
			t.Errorf("%s: %v", name, err)
		}
	}
	write(original)
	must(f.verify(kept))

	// Whoever can write to the store can also seal again. Only a head kept elsewhere shows that.
	for name, cause := range map[string]string{"changed 2": "rewritten", "removed 4": "before the kept head"} {
		write(all[name])
		server.Client.Del(ctx, "signoff:{default}:seals")
		server.Client.HDel(ctx, "signoff:{default}:meta", "chain")
		must(f.verify(Head{}))
		if _, err := f.verify(kept); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s and sealed again: %v", name, err)
		}
	}
}

func TestHubsThatWriteAndSealAtOnceMakeOneChain(t *testing.T) {
	config := Config{RedisURL: redistest.Start(t).URL}
	hubs := []fixture{open(t, config), open(t, config), open(t, config)}
	err := background.InParallel(slices.Repeat(hubs, 50), func(f fixture) error {
		f.decide(f.ask(Ask{}).ID, approval.Approved)
		return f.journal.Seal(t.Context(), DefaultWorkspace)
	})
	if v := must(hubs[0].verify(Head{})); err != nil || v.Head.Seq != 302 {
		t.Errorf("%+v, %v", v, err)
	}
}
