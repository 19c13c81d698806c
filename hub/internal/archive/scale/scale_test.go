package scale

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/embedded"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

var requests = flag.Int("requests", 100_000, "how many settled requests the hub has; it has five times as many judged calls")

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// BenchmarkLargeArchive starts the real binary on a large history, and asks it for pages over HTTP. It reads /proc, so it needs Linux.
func BenchmarkLargeArchive(b *testing.B) {
	h, n := rig.Start(b), *requests
	h.Stop(syscall.SIGTERM)
	fill(b, h.DataDir, n)
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	defer out.Flush()
	started := time.Now()
	h.Restart()
	fmt.Fprintf(out, "\n%d requests, %d judged calls\t\nstart\t%v\nmemory after the start\t%s\n", n, n*callsPerRequest, time.Since(started).Round(time.Millisecond), memory(h, "VmRSS"))

	day := func(ago int) string { return time.Now().UTC().AddDate(0, 0, -ago).Format(time.RFC3339) }
	history, month := "/api/tool-approvals?status=settled&limit=100", "&since="+day(60)+"&until="+day(30)
	for _, path := range []string{
		history, history + "&agent=agent-7", history + "&agent=agent-7&tool=deploy", history + "&tool=unknown", history + "&runId=run-3", history + month,
		"/api/tool-approvals?status=rejected&limit=100&agent=agent-7" + month,
		history + "&q=freeze+terraform", history + "&q=" + url.QueryEscape("reviewer-1 ticket-777"), history + "&q=nowhere",
		"/api/activity", "/api/activity?agent=agent-7&verdict=ask", "/api/activity?session=session-3", "/api/activity?verdict=deny", "/api/activity?tool=deploy" + month,
		"/api/activity?q=nowhere", "/api/stats", "/api/v1/journal?limit=100", "/api/v1/approvals?limit=100&status=all",
	} {
		var times []time.Duration
		var found int
		for range 5 {
			started := time.Now()
			found = page(b, h, path)
			times = append(times, time.Since(started))
		}
		slices.Sort(times)
		fmt.Fprintf(out, "%s\t%v\t%d found\n", strings.Replace(path, month, "&(one month)", 1), times[2].Round(100*time.Microsecond), found)
	}
	size := func(name string) int64 { return storetest.Must(os.Stat(filepath.Join(h.DataDir, name))).Size() }
	fmt.Fprintf(out, "memory at its peak\t%s\n%s\t%d MiB\n%s\t%d MiB\ndisk for a request, its entries and %d calls\t%d bytes\n", memory(h, "VmHWM"),
		embedded.LogName, size(embedded.LogName)>>20, archive.FileName, size(archive.FileName)>>20, callsPerRequest, size(archive.FileName)/int64(n))
	b.ReportMetric(0, "ns/op")
}

// page reads until it has a hundred items or the list ends, since a search may give an empty page with a cursor.
func page(b *testing.B, h *rig.Hub, path string) (found int) {
	for cursor := ""; ; {
		var reply map[string]json.RawMessage
		h.Must(rig.Owner, "GET", path+cursor, "", &reply)
		for _, value := range reply {
			var items []json.RawMessage
			if json.Unmarshal(value, &items) == nil {
				found += len(items)
			}
		}
		var next string
		if _ = json.Unmarshal(reply["nextCursor"], &next); next == "" || found >= 100 || b.Failed() {
			return found
		}
		cursor = map[bool]string{true: "&", false: "?"}[strings.Contains(path, "?")] + "cursor=" + url.QueryEscape(next)
	}
}

func memory(h *rig.Hub, field string) string {
	_, rest, _ := strings.Cut(string(storetest.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", h.Process().Pid)))), field+":")
	var kib int
	storetest.Must(fmt.Sscan(rest, &kib))
	return fmt.Sprint(kib>>10, " MiB")
}
