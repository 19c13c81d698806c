package store

import (
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// Format is the version of everything in this file and of the JSON in the values.
const Format = 2

// Home is the workspace that also holds what belongs to the whole hub.
const Home = "default"

const wakeChannel = "signoff:wake"

// Space is one workspace's part of the store.
type Space struct {
	store *Store
	name  string
}

// Space returns a workspace's part, whether or not it holds anything.
func (s *Store) Space(workspace string) Space { return Space{s, workspace} }

// Name returns the workspace's name.
func (sp Space) Name() string { return sp.name }

// key puts a workspace's keys in one Cluster slot, so that one script can write them all.
func (sp Space) key(name string) string { return "signoff:{" + sp.name + "}:" + name }

// Keys that hold plain values.
const (
	keyMeta      = "meta"      // hash: fieldFormat in Home, and the small tables below
	keyRequests  = "requests"  // hash: id → stamped Record
	keyArgs      = "args"      // hash: id → arguments, written once
	keyCalls     = "calls"     // hash: callField → id, and the table fingerprints
	keyPending   = "pending"   // sorted set of ids, all scored 0, so in order of age
	keyDeadlines = "deadlines" // sorted set of pending ids, scored by deadline, or next escalation, in ms
	keyClaimable = "claimable" // sorted set of approved ids that are neither claimed nor withdrawn, scored by when they lapse in ms
	keyHeld      = "held"      // sorted set of archived ids that stay in the store, scored by until when in ms
	keyCounts    = "counts"    // hash of counters: the count… fields below
	keyTrack     = "track"     // hash: trackField → "<last use in ms>:<A or R for each decision>"
	keyWaiting   = "pending:"  // + id: a string whose TTL is the request's deadline
	keyWriter    = "writer:"   // + writer id: the number of its last batch
	keyFence     = "fence"     // written only to give WAIT something to wait for
	keyCounter   = "counter:"  // + name: list of "<ms> <call>"
	keyOutbox    = "outbox:"   // + destination: hash, id → stamped Delivery
	keyOutboxDue = "due:"      // + destination: sorted set of ids, scored by next attempt in ms
	keyCardsDue  = "cards:"    // + chat service: sorted set of request ids, scored by rank and next attempt

	fieldFormat  = "format"
	fieldMove    = "move"
	countPending = "pending" // alone for the workspace, or + "/" + requester
	countBytes   = "bytes"   // likewise, and only in the embedded store
	countOutbox  = "outbox/" // + destination
)

func callField(requester, callID string) string { return requester + "\n" + callID }
func trackField(tool, digest string) string     { return digest + tool }

// Tables, each with what its fields are.
var (
	Workspaces  = Table[time.Time]{key: "workspaces"}         // in Home; name → when it was created
	Settings    = Table[string]{key: keyMeta}                 // in Home; the Setting… names
	Tokens      = Table[Token]{key: "tokens"}                 // hash of the token's text, or kind + ":" + hash of another credential's key
	TokenIDs    = Table[string]{key: "token-ids"}             // a credential's id → its field in Tokens; format 1's have none
	Names       = Table[Name]{key: "names"}                   // token name
	Revocations = Table[Revocation]{key: "departures"}        // token name
	Demotions   = Table[time.Time]{key: "demotions"}          // a role that a person has lost + " " + their name → when
	Logins      = Table[Login]{key: "logins"}                 // hash of a cookie or a one-time code
	Challenges  = Table[time.Time]{key: "challenges"}         // nonce of a challenge that a key has spent → its deadline
	Enrolments  = Table[[]Enrolment]{key: "enrolments"}       // FieldEnrolments
	Grants      = Table[approval.Grant]{key: "grants"}        // id
	Pauses      = Table[Pause]{key: "pauses"}                 // an agent's name, or "" for the whole workspace
	Spent       = Table[Spending]{key: "spent"}               // key of a `once` rule
	Agents      = Table[Agent]{key: "agents"}                 // token name
	Sockets     = Table[Presence]{key: "sockets"}             // hub id + " " + token name
	Hubs        = Table[time.Time]{key: "hubs"}               // hub id → until when its Sockets rows hold
	Cards       = Table[Card]{key: "cards"}                   // CardField
	CardMarks   = Table[CardMark]{key: "card-marks"}          // CardField
	ChatCodes   = Table[ChatCode]{key: "chat-codes"}          // hash of a link code
	ChatLeases  = Table[ChatLease]{key: "chat-leases"}        // in Home; chat service
	chains      = Table[Chain]{key: keyMeta}                  // "chain"
	trimmed     = Table[int64]{key: keyMeta, prefix: "trim:"} // a Log's key → items trimmed from it
)

// Tables of the move to the archive.
var (
	lastMove     = Table[time.Time]{key: keyMeta}                   // fieldMove → when requests last left
	trackResets  = Table[time.Time]{key: keyMeta, prefix: "reset:"} // tool → when its track records were last reset
	fingerprints = Table[string]{key: keyCalls, prefix: "#"}        // bucket → those of archived call ids and track records
)

// Fields of Settings.
const (
	SettingArchive    = "archive"    // the id of the store's archive, a space, and where that was
	SettingArchiveGap = "archiveGap" // set while the store goes on with an older copy of its archive
	SettingSigningKey = "signingKey" // signs links
	SettingFirstToken = "firstToken" // hash of the operator's token that the hub was started with
)

// Logs.
var (
	Journal     = Log{"journal"}     // one JSON entry each
	Revised     = Log{"revised"}     // ids of archived requests whose copy is out of date, or that may now leave
	ColdTracks  = Log{"coldTracks"}  // one JSON ColdTrack each, on its way to the archive
	Seals       = Log{"seals"}       // the chain's hash at each journal position
	Evaluations = Log{"evaluations"} // one JSON evaluation each
)

// History lists settled requests of one status, or of all for "", as "<id> <status> <ms>".
func History(status approval.Status) Log {
	if status == "" {
		return Log{"history"}
	}
	return Log{"history:" + string(status)}
}
