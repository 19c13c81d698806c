package mcp

import (
	"encoding/json"
	"sync"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// stepsInOne makes the gate's own steps tiny, so that a server's values seldom need to be changed.
const stepsInOne = 1e6

// progressFloors keeps a token's values rising, though first the gate and then the server report under it.
type progressFloors struct {
	mu    sync.Mutex
	steps int                // counted over all tokens, as a client that calls again may use the same one
	last  map[string]float64 // by IDKey, until the server has passed it
}

// next returns a value above all that the gate has sent. p.mu is held.
func (p *progressFloors) next(key string) float64 {
	if p.last == nil {
		p.last = map[string]float64{}
	}
	p.steps++
	p.last[key] = float64(p.steps) / stepsInOne
	return p.last[key]
}

// report returns the line of a notification of the gate's own.
func (p *progressFloors) report(token json.RawMessage, message string) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	return rpc.Request(nil, rpc.Progress, struct {
		Token    json.RawMessage `json:"progressToken"`
		Progress float64         `json:"progress"`
		Message  string          `json:"message"`
	}{token, p.next(rpc.IDKey(token)), message})
}

// raise lifts a server's notification above the gate's, and reports whether it had to.
func (p *progressFloors) raise(notification rpc.Object) bool {
	params := notification.Object("params")
	key := rpc.IDKey(params["progressToken"])
	p.mu.Lock()
	defer p.mu.Unlock()
	if floor, ok := p.last[key]; !ok || params.Number("progress") > floor {
		delete(p.last, key)
		return false
	}
	notification.Set(p.next(key), "params", "progress")
	return true
}

func (p *progressFloors) forget(token json.RawMessage) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.last, rpc.IDKey(token))
}
