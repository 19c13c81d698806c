package main

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/signoff/signoff/api/wire"
)

type latencyCmd struct {
	floorFlag
	Sockets int `default:"10000" help:"Agent sockets to hold open."`
	Pending int `default:"1" help:"Requests that are pending at each decision, that one included."`
	Count   int `default:"5000" help:"Decisions to time, one after another."`
}

func (c *latencyCmd) Run(ctx context.Context, flags *options) error {
	return flags.with(ctx, func(t *target) error {
		var agents *fleet
		err := t.weigh(ctx, "idle socket", c.Sockets, func() (err error) {
			agents, err = t.connect(ctx, c.Sockets)
			return err
		})
		defer agents.close()
		if err == nil && c.Pending > 1 {
			err = t.weigh(ctx, "pending request", c.Pending-1, func() error { return t.fill(ctx, c.Pending-1) })
		}
		if err != nil {
			return err
		}
		took, err := t.decisions(ctx, agents, c.Count)
		if err != nil {
			return err
		}
		fmt.Printf("decision to frame: %s (%d sockets, %d pending, %d decisions)\n", took, c.Sockets, c.Pending, c.Count)
		floor, err := echoFloor(ctx, c.Count)
		if err == nil {
			fmt.Printf("floor, a bare WebSocket echo: %s; the hub takes %.1f times as long\n", floor, took.at(50).Seconds()/floor.at(50).Seconds())
		}
		if err != nil || c.Redis == "" {
			return err
		}
		rate, err := redisFloor(ctx, c.Redis, 1, c.Count, 2)
		if write := 1 / (2 * rate); err == nil {
			fmt.Printf("floor, one bare Redis script: mean %.3f ms; the hub takes %.1f times as long\n", write*1000, took.at(50).Seconds()/write)
		}
		return err
	})
}

// weigh reports how much the hub's resident memory grows while add makes n things. It means most on a hub that has just started.
func (t *target) weigh(ctx context.Context, thing string, n int, add func() error) error {
	before, err := t.residentBytes(ctx)
	if err != nil {
		return err
	}
	rate, err := perSecond(n, add)
	if err != nil {
		return err
	}
	after, err := t.residentBytes(ctx)
	if err == nil {
		fmt.Printf("%.1f KiB resident per %s (%d, made at %.0f a second; the hub went from %.0f to %.0f MiB)\n",
			(after-before)/1024/float64(n), thing, n, rate, before/(1<<20), after/(1<<20))
	}
	return err
}

// fleet is many sockets, of which one at a time has something to hear.
type fleet struct {
	conns []*wire.Conn
	heard chan arrival
}

type arrival struct {
	at    time.Time
	frame []byte
}

func (t *target) connect(ctx context.Context, n int) (*fleet, error) {
	f := &fleet{conns: make([]*wire.Conn, n), heard: make(chan arrival, 2)}
	tokens, err := t.tokens(ctx, "agent", min(n, 20))
	if err != nil {
		return f, err
	}
	return f, spread(ctx, 16, n, func(int) (func(int) error, func(), error) {
		return func(i int) (err error) {
			if f.conns[i], err = wire.Dial(ctx, nil, t.operator.URL, tokens[i%len(tokens)]); err != nil {
				return fmt.Errorf("opening socket %d (is ulimit -n high enough on both sides?): %w", i+1, err)
			}
			if _, err = f.conns[i].Read(); err == nil { // the welcome
				go f.listen(f.conns[i])
			}
			return err
		}, func() {}, nil
	})
}

func (f *fleet) listen(conn *wire.Conn) {
	for frame, err := conn.Read(); err == nil; frame, err = conn.Read() {
		f.heard <- arrival{time.Now(), frame}
	}
}

// next returns when the next frame arrived, and decodes its payload.
func (f *fleet) next(ctx context.Context, frameType string, payload any) (time.Time, error) {
	select {
	case got := <-f.heard:
		var frame wire.Frame
		if wire.Unmarshal(got.frame, &frame) != nil || frame.Type != frameType {
			return got.at, fmt.Errorf("expected %s, and got %.300q", frameType, got.frame)
		}
		return got.at, wire.Unmarshal(frame.Payload, payload)
	case <-ctx.Done():
		return time.Time{}, ctx.Err()
	case <-time.After(30 * time.Second):
		return time.Time{}, fmt.Errorf("no %s came", frameType)
	}
}

func (f *fleet) close() {
	if f == nil {
		return
	}
	for _, conn := range f.conns {
		if conn != nil {
			conn.Abort()
		}
	}
}

// fill leaves n requests pending.
func (t *target) fill(ctx context.Context, n int) error {
	tokens, err := t.tokens(ctx, "agent", 16)
	if err != nil {
		return err
	}
	return spread(ctx, 32, n, t.posting(tokens, func(p *poster, _, job int) error {
		_, err := p.post("/api/tool-approvals",
			fmt.Sprintf(`{"requestId":"%d","toolName":"exec","timeoutMs":3600000,"args":{"command":%q}}`, job, command(job)), http.StatusCreated)
		return err
	}))
}

// decisions times count approvals, from just before each is sent to its frame's arrival at the agent.
func (t *target) decisions(ctx context.Context, agents *fleet, count int) (timings, error) {
	admin, err := t.tokens(ctx, "admin", 1)
	if err != nil {
		return nil, err
	}
	took := make(timings, count)
	return took, spread(ctx, 1, count, t.posting(admin, func(p *poster, _, job int) error {
		const stride = 7919 // a prime, so that the sockets take turns in no useful order
		ask, _ := wire.Encode(wire.TypeAsk, wire.Ask{RequestID: strconv.Itoa(job), ToolName: "exec", Args: []byte(`{"command":"` + command(job) + `"}`)})
		if err := agents.conns[job*stride%len(agents.conns)].Write(ask); err != nil {
			return err
		}
		var pending wire.Pending
		if _, err := agents.next(ctx, wire.TypePending, &pending); err != nil {
			return err
		}
		sent := time.Now()
		if err := p.approve(pending.ID); err != nil {
			return err
		}
		var response wire.Response
		arrived, err := agents.next(ctx, wire.TypeResponse, &response)
		if took[job] = arrived.Sub(sent); err == nil && (!response.Approved || response.ID != pending.ID) {
			err = fmt.Errorf("approved %s, and the agent heard %+v", pending.ID, response)
		}
		return err
	}))
}
