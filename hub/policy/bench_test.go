package policy

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// The benchmarks use the built-in policy and generated commands, unless
// SIGNOFF_BENCH_POLICY names a policy file, or SIGNOFF_BENCH_COMMANDS a file
// with a JSON object {"command": …} on each line.

func benchFile(b *testing.B, variable string) []byte {
	if os.Getenv(variable) == "" {
		return nil
	}
	text, err := os.ReadFile(os.Getenv(variable))
	if err != nil {
		b.Fatal(err)
	}
	return text
}

func benchPolicy(b *testing.B) file {
	if text := benchFile(b, "SIGNOFF_BENCH_POLICY"); text != nil {
		return file{"policy", text}
	}
	return file{"builtin", BuiltinSource()}
}

func benchCalls(b *testing.B) (calls []Call) {
	for line := range strings.Lines(string(benchFile(b, "SIGNOFF_BENCH_COMMANDS"))) {
		var row struct{ Command string }
		if err := json.Unmarshal([]byte(line), &row); err != nil {
			b.Fatal(err)
		}
		calls = append(calls, exec(row.Command))
	}
	if calls != nil {
		return calls
	}
	templates := []string{
		"git diff HEAD~%d", "go test ./pkg%d/... 2>&1", "grep -rn 'TODO %d' src", "cat logs/%d.txt", `find . -name "*.%d" -exec wc -l {} +`,
		"curl -s https://example.com/%d", "rm -rf build/%d", `echo "$(date) run %d" >> notes`, "sh -c 'make -j%d'", "head -n %d",
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		command := ""
		for _, operator := range []string{"", " | ", " && "}[:1+random.IntN(3)] {
			command += operator + fmt.Sprintf(templates[random.IntN(len(templates))], random.IntN(1000))
		}
		calls = append(calls, exec(command))
	}
	return calls
}

// benchSet holds the policy several times over, so a call that
// meets a rule meets every copy of it.
func benchSet(b *testing.B, copies int) *Set {
	all := &Set{}
	for range copies {
		set, err := compile(benchPolicy(b))
		if err != nil {
			b.Fatal(err)
		}
		all.defaultAction, all.policies = set.defaultAction, append(all.policies, set.policies...)
	}
	all.finish()
	return all
}

// BenchmarkJudge times each call from its JSON bytes to its verdict.
func BenchmarkJudge(b *testing.B) {
	calls := benchCalls(b)
	for _, copies := range []int{1, 10} {
		set := benchSet(b, copies)
		b.Run(fmt.Sprintf("rules=%d", len(set.rules)), func(b *testing.B) { timeCalls(b, set, calls) })
	}
}

func timeCalls(b *testing.B, set *Set, calls []Call) {
	b.ReportAllocs()
	var times []time.Duration
	for b.Loop() {
		start := time.Now()
		judge(b, set, calls[len(times)%len(calls)], Env{})
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2])/1e3, "median-µs")
	b.ReportMetric(float64(times[len(times)*99/100])/1e3, "p99-µs")
}

// BenchmarkBuiltin times the same calls under each built-in policy, made in a working directory.
func BenchmarkBuiltin(b *testing.B) {
	calls := benchCalls(b)
	for i := range calls {
		calls[i].WorkingDir = "/home/dev/app"
	}
	b.Run("default", func(b *testing.B) { timeCalls(b, builtinSet(b), calls) })
	b.Run("careful", func(b *testing.B) { timeCalls(b, carefulSet(b), calls) })
}

// BenchmarkLongCommand shows linear time as a steady MB/s.
func BenchmarkLongCommand(b *testing.B) {
	set := benchSet(b, 1)
	for _, shape := range []struct{ name, start, filler, end string }{
		{"word", "echo ", "a", ""},
		{"words", "echo ", "src/a.go ", ""},
		{"chain", "", "git add a && ", "ls"},
		{"targets", "rm -rf ", "/var/tmp/a ", ""},
		{"here-document", "cat > a <<E\n", "some text\n", "E"},
		{"unparsable", "", "ls -l a; ", ")"},
		{"nested", "", "$(", ""},
	} {
		for _, size := range []int{16 << 10, 128 << 10, 1 << 20} {
			call := exec(shape.start + strings.Repeat(shape.filler, size/len(shape.filler)) + shape.end)
			b.Run(fmt.Sprintf("%s/%dKiB", shape.name, size>>10), func(b *testing.B) {
				b.SetBytes(int64(size))
				for b.Loop() {
					judge(b, set, call, Env{})
				}
			})
		}
	}
}

func BenchmarkLoad(b *testing.B) {
	source := benchPolicy(b)
	for b.Loop() {
		if _, err := compile(source); err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkFlood judges 40 copies of a costly command at once, and reports the
// memory that the process has taken from the system. Run one shape at a time.
func BenchmarkFlood(b *testing.B) {
	set, many := benchSet(b, 1), strings.Repeat
	for name, command := range map[string]string{
		"parts":   many("a;", 16_000),
		"pipes":   many("a|", 99_000) + many("a ", 100_000),
		"words":   many("a ", 199_000),
		"quotes":  many("a''", 66_000),
		"evals":   many("eval ", 30) + many("a ", 30_000),
		"braces":  "rm -rf" + many(" {a..z}{a..i}", 42),
		"files":   many("cd a;", 20) + "cat" + many(" a", 90_000),
		"runners": many("ssh a ", 7) + many("a ", 100_000),
		"hits":    many("A=1 /bin/rm -rf aws git kubectl dd 2>&1;", 1_600),
	} {
		call := exec(command)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				var senders sync.WaitGroup
				for range 40 {
					senders.Go(func() { _, _ = set.Judge(call, Env{}) })
				}
				senders.Wait()
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys>>20), "peak-MiB")
		})
	}
}
