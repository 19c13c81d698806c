package listen

import (
	"context"
	"crypto/sha256"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/signoff/signoff/api/wire"
)

const verifyTimeout = 10 * time.Second

// caller is the holder of a token. Callers are compared by key, so that timing tells nothing of a token.
type caller struct {
	token string
	key   [sha256.Size]byte
}

func callerOf(r *http.Request) (caller, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	// An empty token would make the SDK fall back on the gate's own.
	if token = strings.TrimSpace(token); !strings.EqualFold(scheme, "Bearer") || token == "" {
		return caller{}, refuse(http.StatusUnauthorized, "send your agent token in the header Authorization: Bearer TOKEN")
	}
	return caller{token, sha256.Sum256([]byte(token))}, nil
}

var errOutage = refuse(http.StatusServiceUnavailable, "the approval hub cannot be reached to check the token; this is an outage, not a refusal")

// verify asks the hub whether the token may make requests, and ends its sessions if not. Nothing is cached, so a revocation counts at once.
func (ss *sessions) verify(ctx context.Context, who caller) error {
	// No request has this id, and the hub says so only to a token that may ask.
	answer, err := ss.post(ctx, who, "/api/tool-approvals/none/cancel")
	switch answer.Code {
	case wire.CodeNotFound:
		return nil
	case wire.CodeForbidden:
		err = refuse(http.StatusForbidden, "this token may not ask for approvals; use an agent token")
	case wire.CodeUnauthorized, wire.CodeRateLimited: // only bad tokens are limited
		err = refuse(http.StatusUnauthorized, "the approval hub refuses this token: it is wrong, expired or revoked")
	default:
		if ctx.Err() == nil {
			ss.Gate.Log.Warn("cannot check a client's token with the hub", "url", ss.Hub.URL, "error", err, "answer", answer.Message)
		}
		return errOutage
	}
	for _, s := range ss.list() {
		if s.owner.key == who.key {
			s.end()
		}
	}
	return err
}

// post returns the hub's refusal of a request.
func (ss *sessions) post(ctx context.Context, who caller, path string) (answer wire.Error, err error) {
	ctx, cancel := context.WithTimeout(ctx, verifyTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, ss.Hub.URL+path, nil)
	if err != nil {
		return answer, err
	}
	request.Header.Set("Authorization", "Bearer "+who.token)
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer, err
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(io.LimitReader(reply.Body, 64<<10))
	if err == nil {
		err = wire.Unmarshal(text, &answer)
	}
	return answer, err
}

// One token's open HTTP requests may cost budget together, so there can be 256 small ones or 8 of the largest.
const (
	budget  = 8 * maxBody
	minCost = budget / 256
)

// budgets bounds the memory that one token can make the gate hold.
type budgets struct {
	mu    sync.Mutex
	spent map[[sha256.Size]byte]int64
}

// take pays for a request with a body of this size, which is negative if unknown.
func (b *budgets) take(who caller, size int64) (release func(), err error) {
	if size > maxBody {
		return nil, errTooLarge
	} else if size < 0 {
		size = maxBody
	}
	cost := max(size, minCost)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.spent[who.key]+cost > budget {
		return nil, refuse(http.StatusTooManyRequests, "this token has too many requests open")
	}
	if b.spent == nil {
		b.spent = map[[sha256.Size]byte]int64{}
	}
	b.spent[who.key] += cost
	return func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.spent[who.key] -= cost; b.spent[who.key] == 0 {
			delete(b.spent, who.key)
		}
	}, nil
}
