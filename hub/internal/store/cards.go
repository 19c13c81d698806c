package store

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"
)

// Card is a request as one chat service shows it.
type Card struct {
	// Messages are by channel or account.
	Messages map[string]CardMessage `json:"messages,omitempty"`
	// Offer is the random word in the Approve button, which stands for the call with Digest.
	Offer  string `json:"offer,omitzero"`
	Digest string `json:"digest,omitzero"`
	// Clicks are the service's ids of those that counted as votes.
	Clicks []string `json:"clicks,omitempty"`
	// Until is when the card is given up.
	Until time.Time `json:"until"`
}

// CardMessage is one copy of a card.
type CardMessage struct {
	// ID is empty if the service will take no message there, or no change to it.
	ID       string `json:"id,omitzero"`
	Revision int    `json:"revision"` // of the request, as shown
}

// CardMark says that a card may be out of date.
type CardMark struct {
	Due time.Time `json:"due"`
	// Rank, from zero up, is the line that it waits in.
	Rank     int `json:"rank,omitzero"`
	Attempts int `json:"attempts,omitzero"`
}

// ChatLease says which hub speaks for a bot.
type ChatLease struct {
	Holder string    `json:"holder"`
	Until  time.Time `json:"until"`
	// Cursor is how far the bot had read at CursorAt.
	Cursor   string    `json:"cursor,omitzero"`
	CursorAt time.Time `json:"cursorAt,omitzero"`
}

// ChatCode links the chat account that sends it.
type ChatCode struct {
	// Maker refers to the credential that asked for the code, which the code dies with.
	Maker     string    `json:"maker"`
	Name      string    `json:"name"`
	ExpiresAt time.Time `json:"expiresAt"`
}

// CardField returns the field of Cards and CardMarks for a request.
func CardField(service, id string) string { return service + " " + id }

// rankSpan sets the ranks apart in one sorted set.
const rankSpan = 10 * 365 * 24 * time.Hour

// MarkCard queues a card, or moves it in the queue.
func (tx *Tx) MarkCard(service, id string, m CardMark) {
	CardMarks.Put(tx, CardField(service, id), m)
	tx.add("ZADD", keyCardsDue+service, millis(m.Due.Add(-rankSpan*time.Duration(m.Rank))), id)
	tx.wake.Outbox = true
}

// UnmarkCard takes a card out of the queue.
func (tx *Tx) UnmarkCard(service, id string) {
	CardMarks.Delete(tx, CardField(service, id))
	tx.add("ZREM", keyCardsDue+service, id)
}

// NextCard returns the request id of the first card of a rank that is due by a time, or "".
func (sp Space) NextCard(ctx context.Context, service string, rank int, by time.Time) (id string, due time.Time, err error) {
	shift := rankSpan * time.Duration(rank)
	first, err := ask(ctx, sp, func(ctx context.Context, c redis.Cmdable) ([]redis.Z, error) {
		span := &redis.ZRangeBy{Min: millis(by.Add(-shift - rankSpan/2)), Max: millis(by.Add(-shift)), Count: 1}
		return c.ZRangeByScoreWithScores(ctx, sp.key(keyCardsDue+service), span).Result()
	})
	if err != nil || len(first) == 0 {
		return "", by, err
	}
	return first[0].Member.(string), time.UnixMilli(int64(first[0].Score)).Add(shift), nil
}
