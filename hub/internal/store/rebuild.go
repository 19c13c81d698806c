package store

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/embedded"
)

// splitKey undoes Space.key. Both parts are empty for a key of no workspace.
func splitKey(key string) (workspace, name string) {
	if workspace, name, found := strings.Cut(strings.TrimPrefix(key, "signoff:{"), "}:"); found {
		return workspace, name
	}
	return "", ""
}

// hashes is a workspace's hashes, by key and field.
type hashes map[string]map[string]string

// contents sorts a snapshot by workspace. Keys that are not hashes are there, but empty.
func contents(snapshot []embedded.Command) map[string]hashes {
	workspaces := make(map[string]hashes)
	for _, command := range snapshot {
		workspace, key := splitKey(command[1])
		if workspace == "" {
			continue
		}
		if workspaces[workspace] == nil {
			workspaces[workspace] = make(hashes)
		}
		if workspaces[workspace][key] == nil {
			workspaces[workspace][key] = make(map[string]string)
		}
		for i := 2; command[0] == "HSET" && i < len(command); i += 2 {
			workspaces[workspace][key][command[i]] = command[i+1]
		}
	}
	return workspaces
}

// rebuild gathers the commands that derive a workspace's indexes and counters again from its records.
type rebuild struct {
	space    Space
	keys     hashes
	commands []embedded.Command
}

func (r *rebuild) add(name, key string, args ...string) {
	r.commands = append(r.commands, append(embedded.Command{name, r.space.key(key)}, args...))
}

// names lists each token under its name, where revocation looks for it, and no other.
func (r *rebuild) names() {
	names := make(map[string]Name)
	for field, value := range r.keys[Names.key] {
		if old, _ := Names.decode(field, value); old.Value.Kept {
			old.Value.Tokens = make(map[string]time.Time)
			names[field] = old.Value
		}
	}
	for hash, value := range r.keys[Tokens.key] {
		token, err := Tokens.decode(hash, value)
		if err != nil {
			continue
		}
		name, found := names[token.Value.Name]
		if !found {
			old, _ := Names.decode(token.Value.Name, r.keys[Names.key][token.Value.Name])
			name = old.Value
			name.Role, name.Tokens = cmp.Or(name.Role, token.Value.Role), make(map[string]time.Time)
		}
		if token.Value.Role != name.Role {
			token.Value.Role = name.Role
			r.add("HSET", Tokens.key, hash, stamped(token.Value))
		}
		name.Tokens[hash] = token.Value.ExpiresAt
		names[token.Value.Name] = name
	}
	r.add("DEL", Demotions.key) // They only stop commits that were under way, and one might outlive a lost promotion.
	r.add("DEL", Names.key)
	for field, name := range names {
		r.add("HSET", Names.key, field, stamped(name))
	}
}

func (r *rebuild) all() {
	r.commands = append(r.commands, embedded.Command{"HSETNX", r.space.store.Space(Home).key(Workspaces.key), r.space.name, stamped(time.Now().UTC())})
	for key := range r.keys {
		if slices.Contains([]string{keyCalls, keyPending, keyDeadlines, keyClaimable, keyCounts}, key) ||
			strings.HasPrefix(key, History("").key) || strings.HasPrefix(key, keyOutboxDue) {
			r.add("DEL", key)
		}
	}
	r.requests()
	r.outbox()
	r.unseal()
}

// requests drops those that have lost their record or their arguments, and indexes the others.
func (r *rebuild) requests() {
	var records []*Record
	for id, value := range r.keys[keyRequests] {
		if record, err := r.space.decodeRecord(id, value); err == nil && r.keys[keyArgs][id] != "" {
			records = append(records, record)
			delete(r.keys[keyArgs], id)
		} else {
			r.add("HDEL", keyRequests, id)
		}
	}
	for id := range r.keys[keyArgs] {
		r.add("HDEL", keyArgs, id)
	}
	slices.SortFunc(records, func(a, b *Record) int { return cmp.Or(a.DecidedAt.Compare(b.DecidedAt), cmp.Compare(a.ID, b.ID)) })
	tx := r.space.Begin()
	for _, record := range records {
		if record.CallID != "" {
			tx.add("HSET", keyCalls, callField(record.Requester, record.CallID), record.ID)
		}
		tx.countFor(countBytes, record.Requester, record.weight())
		if record.Status == approval.Pending {
			tx.add("ZADD", keyPending, "0", record.ID)
			tx.add("ZADD", keyDeadlines, millis(record.NextDue()), record.ID)
			tx.countFor(countPending, record.Requester, 1)
		} else {
			if record.Archived {
				Revised.Append(tx, record.ID)
			} else {
				tx.addToHistory(record, record.DecidedAt)
			}
			tx.indexClaimable(&approval.Request{}, &record.Request)
		}
	}
	b, _ := gather(r.space, []*job[*Tx]{{item: tx}})
	r.commands = append(r.commands, b.commands(false)...)
}

func (r *rebuild) outbox() {
	for key := range r.keys {
		destination, found := strings.CutPrefix(key, keyOutbox)
		if !found {
			continue
		}
		for id, value := range r.keys[key] {
			row, _ := outbox(destination).decode(id, value)
			r.add("ZADD", keyOutboxDue+destination, millis(row.Value.Due), id)
		}
		r.add("HSET", keyCounts, countOutbox+destination, strconv.Itoa(len(r.keys[key])))
	}
}

// unseal has the journal sealed again from its oldest entry. Those after a gap have moved, and sealing could not go on.
func (r *rebuild) unseal() {
	old, _ := chains.decode(fieldChain, r.keys[chains.key][fieldChain])
	start := old.Value
	start.Sealed, start.Head = start.Trimmed, start.Anchor
	r.add("DEL", Seals.key)
	r.add("HSET", chains.key, fieldChain, stamped(start))
	for _, log := range []Log{Journal, Seals} {
		at := trimmed.ref(log.key)
		r.add("HSET", at.key, at.field, stamped(start.Trimmed))
	}
}
