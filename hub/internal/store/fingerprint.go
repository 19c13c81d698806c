package store

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// The store keeps a fingerprint of each call id that has moved to the archive. So a new id is known
// to be new without asking the archive, even while that is down. Fingerprints lie in a fixed number
// of buckets in the hash of live call ids, where one command reads both as of the same instant.
const (
	buckets         = 1 << 14
	fingerprintSize = 4
)

// CallKey is a hash of a requester and its call id.
type CallKey int64

// KeyOfCall returns the key under which the archive and the fingerprints know a call id.
func KeyOfCall(requester, callID string) CallKey {
	sum := sha256.Sum256([]byte(callField(requester, callID)))
	return CallKey(binary.BigEndian.Uint64(sum[:]) >> 1)
}

func (k CallKey) bucket() string { return strconv.Itoa(int(k % buckets)) }

func (k CallKey) fingerprint() string {
	return base64.RawURLEncoding.EncodeToString([]byte{byte(k >> 48), byte(k >> 40), byte(k >> 32)})
}

// findFingerprint returns where k is in its bucket, or -1.
func findFingerprint(bucket string, k CallKey) int {
	want := k.fingerprint()
	for i := 0; i+fingerprintSize <= len(bucket); i += fingerprintSize {
		if bucket[i:i+fingerprintSize] == want {
			return i
		}
	}
	return -1
}

// archivedID asks the archive for a call id, unless its bucket shows that it is not there.
func (sp Space) archivedID(bucket Row[string], requester, callID string) (string, error) {
	if bucket.Value == "" || findFingerprint(bucket.Value, KeyOfCall(requester, callID)) < 0 {
		return "", nil
	}
	if sp.store.archive == nil {
		return "", ErrArchiveLacking
	}
	return sp.store.archive.IDOfCall(context.Background(), sp.name, requester, callID)
}

// ExpectNew makes tx fail with ErrConflict if the call id may have moved to the archive since it
// was looked up. A twin of the call could have been stored, decided and moved in that time.
func (r Related) ExpectNew(tx *Tx) {
	if r.bucket.Field != "" {
		fingerprints.Expect(tx, r.bucket)
	}
}

// editBuckets rewrites the buckets of keys. tx must rest on lastMove, as read before this.
func (tx *Tx) editBuckets(keys []CallKey, edit func(bucket string, keys []CallKey) string) error {
	byBucket := make(map[string][]CallKey)
	for _, k := range keys {
		byBucket[k.bucket()] = append(byBucket[k.bucket()], k)
	}
	rows, err := fingerprints.GetEach(tx.space, slices.Collect(maps.Keys(byBucket))...)
	if err != nil {
		return err
	}
	for _, row := range rows {
		// An empty bucket stays, or one that was filled and emptied would look unchanged.
		if next := edit(row.Value, byBucket[row.Field]); next != row.Value {
			fingerprints.Put(tx, row.Field, next)
		}
	}
	return nil
}

func withFingerprints(bucket string, keys []CallKey) string {
	var all strings.Builder
	all.WriteString(bucket)
	for _, k := range keys {
		all.WriteString(k.fingerprint())
	}
	return all.String()
}

// withoutFingerprints removes one for each key, since two call ids may share theirs.
func withoutFingerprints(bucket string, keys []CallKey) string {
	for _, k := range keys {
		if i := findFingerprint(bucket, k); i >= 0 {
			bucket = bucket[:i] + bucket[i+fingerprintSize:]
		}
	}
	return bucket
}

// ForgetCalls drops the fingerprints of call ids that the archive no longer has.
func (sp Space) ForgetCalls(keys []CallKey) error {
	return sp.editFingerprints(keys, withoutFingerprints)
}

// RememberCalls adds whichever fingerprints are missing. keys are all that the archive has.
func (sp Space) RememberCalls(keys []CallKey) error {
	slices.SortFunc(keys, func(a, b CallKey) int { return int(a%buckets - b%buckets) })
	for len(keys) > 0 {
		const bucketsAtOnce = 512
		group := keys[0] % buckets / bucketsAtOnce
		n := slices.IndexFunc(keys, func(k CallKey) bool { return k%buckets/bucketsAtOnce != group })
		if n < 0 {
			n = len(keys)
		}
		if err := sp.editFingerprints(keys[:n], func(bucket string, keys []CallKey) string {
			return withFingerprints(withoutFingerprints(bucket, keys), keys)
		}); err != nil {
			return err
		}
		keys = keys[n:]
	}
	return nil
}

func (sp Space) editFingerprints(keys []CallKey, edit func(string, []CallKey) string) error {
	if len(keys) == 0 {
		return nil
	}
	return RetryOnConflict(func() error {
		tx, err := sp.beginMove()
		if err != nil {
			return err
		}
		if err := tx.editBuckets(keys, edit); err != nil {
			return err
		}
		return tx.Commit()
	})
}
