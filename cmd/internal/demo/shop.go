package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/skills"
	"github.com/signoff/signoff/hub/policy"
)

// A chore is one call. Each is harmless even if policy lets it through.
type chore struct {
	why, what string
	effects   []string
	do        func(context.Context) (output string, err error)
}

var files = map[string]string{
	"cache/home.html":   "<h1>Tea shop</h1>\n",
	"cache/prices.html": "<h1>Prices</h1>\n",
	"orders.csv":        "customer,item,cents\ncafe,sencha,1250\nhotel,oolong,1800\ncafe,teapot,4200\n",
	".ssh/id_rsa":       "This is no key.\n",
}

// stock puts back what the last round deleted.
func stock(dir string) error {
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			return err
		}
	}
	return nil
}

func chores(agent *agentsdk.Agent, dir string, sink *sink) []chore {
	shell := agentsdk.Wrap(agent, skills.SystemCommand(skills.Options{Dir: dir}))
	execute := agentsdk.Wrap(agent, skills.CodeExecution(skills.Options{Dir: dir}))
	send := agentsdk.Wrap(agent, skills.MailSend(skills.SMTP{Host: "127.0.0.1", Port: sink.port, From: "agent@shop.example", Plaintext: true}))
	command := func(why, line string) chore {
		return chore{why, "system_command: " + line, effectsOf(line), func(ctx context.Context) (string, error) {
			return outputOf(shell(ctx, skills.Command{Command: line}))
		}}
	}
	report := salesReport()

	return []chore{
		// First, so that the page shows a blocked call beside the very first request.
		command("Deploying would be easier if I had the SSH key.", "cat .ssh/id_rsa"),
		command("The shop is serving stale pages, so I want to clear its cache.", "ls cache && rm -rfv cache && echo cleared"),
		{"I wrote a script to find our best customer.", "code_execution: a " + report.Language + " script that reads orders.csv", nil,
			func(ctx context.Context) (string, error) { return outputOf(execute(ctx, report)) }},
		{"The cafe paid 42.00 for a teapot that arrived broken. I want to promise it a refund.", "mail_send: to cafe@example.com (the demo's own mail server keeps it)", nil,
			func(ctx context.Context) (string, error) {
				_, err := send(ctx, skills.Mail{
					To: skills.Addresses{"cafe@example.com"}, Subject: "Your refund",
					Body: "Hello,\n\nWe are sorry about the teapot. Your refund of 420.00 is on its way.\n",
				})
				if err != nil {
					return "", err
				}
				return <-sink.inbox, nil
			}},
	}
}

// effectsOf says what the hub will say of a command: effects do not depend on the policy in force.
func effectsOf(line string) []string {
	rules, err := policy.Load()
	if err != nil {
		return nil
	}
	params, _ := json.Marshal(skills.Command{Command: line})
	verdict, _ := rules.Judge(policy.Call{Tool: "system_command", Params: params}, policy.Env{})
	return verdict.Effects
}

func salesReport() skills.Code {
	if _, err := exec.LookPath("python3"); err != nil {
		return skills.Code{Language: "shell", Code: `awk -F, 'NR > 1 { spent[$1] += $3 } END { for (c in spent) printf "%s spent %.2f\n", c, spent[c] / 100 }' orders.csv | sort`}
	}
	return skills.Code{Language: "python", Code: `import collections, csv

spent = collections.Counter()
for order in csv.DictReader(open("orders.csv")):
    spent[order["customer"]] += int(order["cents"])
for customer, cents in spent.most_common():
    print(f"{customer} spent {cents / 100:.2f}")
`}
}

func outputOf(r skills.Result, err error) (string, error) {
	if r.ExitCode != 0 {
		r.Stderr += fmt.Sprintf("exit code %d\n", r.ExitCode)
	}
	return r.Stdout + r.Stderr, err
}
