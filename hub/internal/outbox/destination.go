package outbox

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// Platform is the shape of message that a destination takes.
type Platform string

// The platforms.
const (
	PlatformWebhook Platform = "webhook"
	PlatformSlack   Platform = "slack"
	PlatformDiscord Platform = "discord"
	PlatformTeams   Platform = "teams"
)

// Destination receives the notifications of one workspace. Its URL is a secret.
type Destination struct {
	Workspace string
	URL       string
	Platform  Platform
	// ID is the same on every hub, and safe to log.
	ID string

	// on is what a policy file's notify asks for, and nil for a destination from the hub's own flags.
	on []string
}

// ParseDestination reads "URL" or "WORKSPACE=URL". Its errors do not repeat the URL.
func ParseDestination(text string, platform Platform) (Destination, error) {
	d := Destination{Workspace: store.Home, URL: text, Platform: platform}
	if workspace, rest, found := strings.Cut(text, "="); found && store.ValidWorkspace(workspace) {
		d.Workspace, d.URL = workspace, rest
	}
	if u, err := url.Parse(d.URL); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return Destination{}, errors.New("a destination must be an http or https URL, or WORKSPACE=URL")
	}
	sum := sha256.Sum256([]byte(d.Workspace + " " + d.URL))
	d.ID = string(platform) + "-" + hex.EncodeToString(sum[:6])
	return d, nil
}

// Destinations are those in force: the hub's own, and those of its policy.
type Destinations struct {
	// Own never change.
	Own []Destination

	all     atomic.Pointer[[]Destination]
	changes background.Signals
}

// Load replaces the policy's destinations, or changes nothing.
func (ds *Destinations) Load(notify []policy.Notify) error {
	all := slices.Clone(ds.Own)
	for _, n := range notify {
		d, err := ParseDestination(n.URL, Platform(n.Platform))
		if err != nil {
			return errors.Join(errors.New("a policy file's notify is not valid"), err)
		}
		d.on = n.On
		all = append(all, d)
	}
	ds.all.Store(new(distinct(all)))
	ds.changes.RaiseAll()
	return nil
}

func (ds *Destinations) current() []Destination { return *ds.all.Load() }

// distinct joins destinations that are named twice, so that each gets a message once.
func distinct(destinations []Destination) (joined []Destination) {
	for _, d := range destinations {
		if d.on == nil {
			d.on = []string{"requests"}
		}
		if i := slices.IndexFunc(joined, func(other Destination) bool { return other.ID == d.ID }); i >= 0 {
			joined[i].on = slices.Concat(joined[i].on, d.on)
		} else {
			joined = append(joined, d)
		}
	}
	return joined
}

func (d *Destination) wants(entryType string, r *approval.Request) bool {
	// A request that a grant approved never waited for anyone.
	asked := (entryType == journal.Requested || entryType == journal.Escalated) && r.Status == approval.Pending
	switch {
	case slices.Contains(d.on, "requests") && d.Platform == PlatformWebhook:
		return asked || slices.Contains([]string{journal.Granted, journal.Denied, journal.Timeout, journal.Cancelled, journal.Withdrawn}, entryType)
	case slices.Contains(d.on, "requests"), slices.Contains(d.on, string(policy.Ask)):
		return asked
	}
	return false
}
