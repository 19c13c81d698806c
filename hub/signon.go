package hub

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/access"
)

// Subject is a person as an identity provider knows them: an Issuer, and an ID that never changes hands.
type Subject = access.Subject

// SignOn logs in a subject for whom the provider has just vouched, with p's workspace, role and groups. The caller
// must have verified that. A new subject gets p's name, unless that is taken. All that the log-in gives ends after lifetime.
func (ps People) SignOn(ctx context.Context, s Subject, p Person, lifetime time.Duration) (Login, error) {
	return ps.room.SignOn(ctx, s, p, lifetime)
}

// EndSignOn ends at once all that a subject's log-ins to a workspace gave, if anything. The name stays theirs.
func (ps People) EndSignOn(ctx context.Context, s Subject, workspace string) error {
	return ps.room.EndSignOn(ctx, s, workspace)
}

// Join moves the sign-on of the person from to the person name, and removes from with
// their other credentials, votes and grants. From then on the two are one vote.
func (ps People) Join(ctx context.Context, who Identity, workspace, name, from string) (Person, error) {
	return ps.room.JoinPeople(ctx, who, workspace, name, from)
}

// JoinSubject gives a person the sign-on of a subject that belongs to no name yet.
func (ps People) JoinSubject(ctx context.Context, who Identity, workspace, name string, s Subject) (Person, error) {
	return ps.room.JoinSubject(ctx, who, workspace, name, s)
}
