package cards

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
)

// offerSize is in base32 digits: 80 bits, and short enough for Telegram's 64 bytes of button data.
const offerSize = 16

// sender shows one workspace's cards through one bot.
type sender struct {
	*Cards
	bot   Bot
	space store.Space
}

func (s sender) run(ctx context.Context) {
	news, stop := s.news.Listen(s.space.Name())
	defer stop()
	for s.markAll(ctx) != nil && ctx.Err() == nil {
		background.Sleep(ctx, time.Second)
	}
	for last := rankLate; ctx.Err() == nil; {
		id, rank, due, err := s.next(ctx, last)
		if id != "" {
			last = rank
			if err = s.send(ctx, id); err == nil {
				continue
			}
		}
		if err != nil {
			due = store.Now().Add(time.Second)
		}
		select {
		case <-ctx.Done():
		case <-news:
		case <-time.After(time.Until(due)):
		}
	}
}

// next returns a card that is due, or else when to look again. Rewrites take turns with the cards
// that people wait for, so that a burst of either does not hold up the other.
func (s sender) next(ctx context.Context, last int) (id string, rank int, due time.Time, err error) {
	ranks := []int{rankRewrite, rankNew, rankRetry, rankLate}
	if last == rankRewrite {
		ranks = []int{rankNew, rankRetry, rankRewrite, rankLate}
	}
	due = store.Now().Add(background.RereadEvery)
	for _, rank = range ranks {
		if id, due, err = s.space.NextCard(ctx, s.bot.Service, rank, due); err != nil || id != "" && !due.After(store.Now()) {
			return id, rank, due, err
		}
	}
	return "", 0, due, nil
}

// markAll catches the moves that a hub made before its bot was added, such as expiring requests at its start.
func (s sender) markAll(ctx context.Context) error {
	rows, err := store.Cards.All(ctx, s.space)
	if err != nil {
		return err
	}
	var fields []string
	for _, row := range rows {
		if strings.HasPrefix(row.Field, store.CardField(s.bot.Service, "")) {
			fields = append(fields, row.Field)
		}
	}
	unmarked, err := store.CardMarks.Missing(s.space, fields)
	for chunk := range slices.Chunk(slices.Sorted(maps.Keys(unmarked)), 500) {
		tx := s.space.Begin()
		for _, field := range chunk {
			_, id, _ := strings.Cut(field, " ")
			tx.MarkCard(s.bot.Service, id, store.CardMark{Due: store.Now(), Rank: rankRetry})
		}
		err = cmp.Or(err, tx.Commit())
	}
	return err
}

// send brings a card up to date, or puts it back in the queue. The mark is read first, so that a move after that keeps it.
func (s sender) send(ctx context.Context, id string) error {
	field := store.CardField(s.bot.Service, id)
	mark, err := store.CardMarks.Get(s.space, field)
	if err != nil {
		return err
	}
	card, err := store.Cards.Get(s.space, field)
	if err != nil {
		return err
	}
	tx := s.space.Begin()
	store.CardMarks.Expect(tx, mark)
	record, err := s.space.Request(id, true)
	switch {
	case err != nil:
	case record == nil || record.Status != approval.Pending && !card.Found():
		store.Cards.Delete(tx, field)
		tx.UnmarkCard(s.bot.Service, id)
	case record.Status != approval.Pending && len(card.Value.Messages) == 0 && mark.Value.Rank != rankLate:
		tx.MarkCard(s.bot.Service, id, store.CardMark{Due: store.Now(), Rank: rankLate}) // Nobody waits for this one.
	default:
		if err = s.showAll(ctx, &record.Request, card.Value); err == nil {
			tx.UnmarkCard(s.bot.Service, id)
			if over(&record.Request) {
				store.Cards.Delete(tx, field)
			}
		}
	}
	if err != nil {
		if ctx.Err() != nil {
			return err
		}
		if !errors.Is(err, errNotShown) {
			s.config.Log.Warn("could not read what a card shows, and will try again", "request", id, "error", err)
		}
		attempts, rank := mark.Value.Attempts, min(mark.Value.Rank, rankRetry)
		tx.MarkCard(s.bot.Service, id, store.CardMark{Due: store.Now().Add(time.Second << min(attempts, 5)), Rank: rank, Attempts: attempts + 1})
	}
	if err := tx.Commit(); !errors.Is(err, store.ErrConflict) {
		return err
	}
	return nil
}

// over reports whether r has made its last move.
func over(r *approval.Request) bool {
	return r.Status != approval.Pending && (r.Status != approval.Approved || r.Outcome != nil || !r.WithdrawnAt.IsZero())
}

// errNotShown is a failure of the service, which its bot has logged.
var errNotShown = errors.New("the card was not shown")

func (s sender) showAll(ctx context.Context, r *approval.Request, stored store.Card) error {
	places, err := s.places(ctx, r, stored)
	if err != nil || len(places) == 0 {
		return err
	}
	// The offer is stored before any button holds it.
	if r.Status == approval.Pending && stored.Digest != r.CurrentDigest() {
		stored.Offer = rand.Text()[:offerSize]
		if err := s.update(ctx, r, func(c *store.Card) { c.Offer, c.Digest = stored.Offer, r.CurrentDigest() }); err != nil {
			return err
		}
	}
	card := Card{Offer: stored.Offer}
	card.Request, card.Masked = s.maskRequest(*r)
	var failure error
	for _, to := range places {
		card.To, card.Message = to, stored.Messages[to].ID
		message, err := s.bot.Show(ctx, card)
		if err != nil {
			failure = errNotShown
			continue
		}
		if err := s.update(ctx, r, func(c *store.Card) { c.Messages[to] = store.CardMessage{ID: message, Revision: r.Revision} }); err != nil {
			return err
		}
	}
	return failure
}

// places returns the channel and the accounts whose copy is missing or out of date.
func (s sender) places(ctx context.Context, r *approval.Request, stored store.Card) (places []string, err error) {
	var addressees []string
	if r.Status == approval.Pending {
		if addressees, err = s.config.Addressees(ctx, s.bot.Service, r); err != nil {
			return nil, err
		}
	}
	channel := s.bot.Channels[r.Workspace]
	for _, to := range slices.Concat([]string{channel}, slices.Sorted(maps.Keys(stored.Messages)), addressees) {
		if m, posted := stored.Messages[to]; to == "" || slices.Contains(places, to) || posted && (m.ID == "" || m.Revision == r.Revision) {
			continue
		}
		allowed := to == channel
		if !allowed {
			if allowed, err = s.config.Linked(r.Workspace, s.bot.Service, to); err != nil {
				return nil, err
			}
		}
		if allowed {
			places = append(places, to)
		}
	}
	return places, nil
}

// update waits out an outage of the store, since a message that is forgotten is posted twice.
func (s sender) update(ctx context.Context, r *approval.Request, change func(*store.Card)) error {
	for {
		err := store.RetryOnConflict(func() error {
			row, err := store.Cards.Get(s.space, store.CardField(s.bot.Service, r.ID))
			if err != nil {
				return err
			}
			card, tx := row.Value, s.space.Begin()
			if card.Until = r.ExpiresAt.Add(cardLifetime); card.Messages == nil {
				card.Messages = make(map[string]store.CardMessage)
			}
			change(&card)
			store.Cards.Expect(tx, row)
			store.Cards.Put(tx, row.Field, card)
			return tx.Commit()
		})
		if !errors.Is(err, store.ErrUnavailable) || ctx.Err() != nil {
			return err
		}
		background.Sleep(ctx, time.Second)
	}
}
