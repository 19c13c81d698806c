//go:build unix

package mcp

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	official "github.com/modelcontextprotocol/go-sdk/mcp"
)

type bearer string

func (b bearer) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Bearer "+string(b))
	return http.DefaultTransport.RoundTrip(r)
}

func overHTTP(url, token string) official.Transport {
	return &official.StreamableClientTransport{Endpoint: url, HTTPClient: &http.Client{Transport: bearer(token)}}
}

// The Go client knows nothing of tasks, so they are added as its own methods.
type (
	taskParams struct {
		official.ParamsBase
		ID        string    `json:"taskId,omitempty"`
		Name      string    `json:"name,omitempty"`
		Arguments any       `json:"arguments,omitempty"`
		Task      *struct{} `json:"task,omitempty"`
	}
	taskAnswer struct {
		official.ResultBase
		Tasks []struct {
			ID     string `json:"taskId"`
			Status string `json:"status"`
		} `json:"tasks"`
		Content []content `json:"content"`
	}
	asTask struct{}
)

// goClient drives the official Go client by the lines that testdata/client.cjs takes and prints.
func goClient(t *testing.T, transport official.Transport, root string) *peer {
	commands, toDriver := io.Pipe()
	fromDriver, out := io.Pipe()
	say := func(words ...any) {
		_, _ = fmt.Fprintln(out, strings.ReplaceAll(strings.TrimSpace(fmt.Sprintln(words...)), "\n", " "))
	}
	client := official.NewClient(&official.Implementation{Name: "test", Version: "1"}, &official.ClientOptions{
		CreateMessageHandler: func(context.Context, *official.CreateMessageRequest) (*official.CreateMessageResult, error) { //nolint:staticcheck // servers still use sampling
			return &official.CreateMessageResult{Role: "assistant", Model: "m", Content: &official.TextContent{Text: "a sample"}}, nil //nolint:staticcheck // likewise
		},
		ElicitationHandler: func(_ context.Context, r *official.ElicitRequest) (*official.ElicitResult, error) {
			if strings.Contains(r.Params.Message, "interpretation") {
				return &official.ElicitResult{Action: "accept", Content: map[string]any{"interpretation": "historical"}}, nil
			}
			return &official.ElicitResult{Action: "accept", Content: map[string]any{"name": "an answer"}}, nil
		},
		ProgressNotificationHandler: func(_ context.Context, r *official.ProgressNotificationClientRequest) {
			say("progress:", r.Params.Message)
		},
	})
	client.AddRoots(&official.Root{URI: root}) //nolint:staticcheck // servers still use roots
	for _, method := range []string{methodListTasks, methodTaskResult, "tasks/cancel"} {
		if err := official.AddSendingCustomMethod[*taskParams, *taskAnswer](client, method); err != nil {
			t.Fatal(err)
		}
	}
	client.AddSendingMiddleware(func(next official.MethodHandler) official.MethodHandler {
		return func(ctx context.Context, method string, r official.Request) (official.Result, error) {
			if call, ok := r.(*official.ClientRequest[official.Params]); ok && ctx.Value(asTask{}) != nil {
				p := call.Params.(*official.CallToolParams)
				r = &official.ClientRequest[*taskParams]{Session: call.Session, Params: &taskParams{Name: p.Name, Arguments: p.Arguments, Task: &struct{}{}}}
			}
			return next(ctx, method, r)
		}
	})
	session, err := client.Connect(t.Context(), transport, nil)
	if err == nil {
		_, err = session.ListTools(t.Context(), nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	about := func(method, id string) (*taskAnswer, error) {
		return official.CallCustomMethod[*taskParams, *taskAnswer](t.Context(), session, method, &taskParams{ID: id})
	}
	runCall := func(ctx context.Context, params *official.CallToolParams) error {
		if params.Arguments.(map[string]any)["message"] == "watched" {
			params.Meta = official.Meta{"progressToken": "p"}
		}
		result, err := session.CallTool(ctx, params)
		if err != nil {
			return err
		}
		words := []any{map[bool]string{false: "done:", true: "refused:"}[result.IsError]}
		for _, item := range result.Content {
			words = append(words, item.(*official.TextContent).Text)
		}
		structured, _ := json.Marshal(result.StructuredContent)
		say(append(words, "structured:", string(structured))...)
		return nil
	}
	runTask := func(ctx context.Context, params *official.CallToolParams) error {
		if _, err := session.CallTool(context.WithValue(ctx, asTask{}, true), params); err != nil {
			return err
		}
		list, err := about(methodListTasks, "")
		if err != nil || len(list.Tasks) == 0 {
			return errors.Join(err, errors.New("no task is listed"))
		}
		id := list.Tasks[len(list.Tasks)-1].ID
		defer context.AfterFunc(ctx, func() { _, _ = about("tasks/cancel", id) })()
		say("started")
		result, err := about(methodTaskResult, id)
		if err == nil {
			say("done:", result.Content)
		}
		return err
	}

	var driving sync.WaitGroup
	driving.Go(func() {
		defer out.Close()
		defer session.Close()
		cancelLatest := func() {}
		for lines := bufio.NewScanner(commands); lines.Scan(); {
			var command struct{ Call, Task *official.CallToolParams }
			if err := json.Unmarshal(lines.Bytes(), &command); err != nil {
				say("bad command:", err)
			}
			run, params := runCall, command.Call
			if command.Task != nil {
				run, params = runTask, command.Task
			} else if params == nil {
				cancelLatest()
				continue
			}
			ctx, cancel := context.WithCancel(t.Context())
			cancelLatest = cancel
			driving.Go(func() {
				if err := run(ctx, params); err != nil {
					say("failed:", err)
				}
			})
		}
	})
	t.Cleanup(func() {
		_ = toDriver.Close()
		driving.Wait()
	})
	return play(t, end{fromDriver, toDriver})
}
