package access

import (
	"cmp"
	"context"
	"strings"
	"time"
	"unicode"

	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// Token describes a credential. Of a bearer token's text only a hash is stored.
type Token struct {
	ID        string
	Name      string
	Role      role.Role
	Workspace string
	DID       string
	CreatedAt time.Time
	ExpiresAt time.Time // zero means never
	// ActsFor is the person on whose behalf an agent asks.
	ActsFor string
	// Kind is empty for a bearer token. For another credential, Key says which key, account or subject it is.
	Kind, Key string
}

func tokenOf(workspace string, t store.Token) Token {
	return Token{t.ID, t.Name, role.Role(t.Role), workspace, t.DID, t.CreatedAt, t.ExpiresAt, t.ActsFor, t.Kind, t.Key}
}

// CreateToken stores a token with t's name, role, workspace (who's when empty),
// DID, expiry and ActsFor, and returns its text, which cannot be read again.
// Without ActsFor, it acts for whomever the name's other credentials do.
func (a *Access) CreateToken(who Identity, t Token) (created Token, text string, err error) {
	t.Workspace, t.Kind, t.Key = cmp.Or(t.Workspace, who.Workspace), "", ""
	if err := cmp.Or(who.checkManages(t.Workspace, t.Name), a.checkToken(t)); err != nil {
		return Token{}, "", err
	}
	if err := a.store.EnsureWorkspace(t.Workspace); err != nil {
		return Token{}, "", err
	}
	text = newSecret(t.Workspace)
	err = a.changeName(context.Background(), who, t.Workspace, t.Name, func(c *nameChange) (err error) {
		if err := c.checkFits(t); err != nil {
			return err
		}
		t := t
		if t.ActsFor == "" {
			if t.ActsFor, err = c.actsFor(); err != nil {
				return err
			}
		}
		if c.isOwnSignOn() {
			created, err = c.issueOwn(hashOf(text), t)
		} else {
			created = c.issue(hashOf(text), t, "")
		}
		return err
	})
	return created, text, err
}

// actsFor returns whom the name's credentials act for. A token that is made to rotate
// one must go on acting for them, or they could approve their own agent's calls.
func (c *nameChange) actsFor() (person string, err error) {
	for _, t := range c.tokens {
		if person = cmp.Or(person, t.ActsFor); t.ActsFor != "" && t.ActsFor != person {
			return "", refusal.New(refusal.ErrInvalid, "the tokens of %q act for different people, so say whom this one acts for", c.read.Field)
		}
	}
	return person, nil
}

// isOwnSignOn reports that an owner changes their own name, and has a sign-on that they must not outlast.
func (c *nameChange) isOwnSignOn() bool {
	return c.by.Name == c.read.Field && c.by.Workspace == c.workspace() && c.person().SignOn
}

// checkFits refuses a credential with another role than its name's, or that acts for nobody.
func (c *nameChange) checkFits(t Token) error {
	if c.read.Found() && c.Role != string(t.Role) {
		return refusal.New(refusal.ErrConflict, "the name %q already has the role %s, and tokens of one name share a role; choose another name", t.Name, c.Role)
	}
	if t.ActsFor == "" {
		return nil
	}
	// A mistyped name would let the real person approve their own agent's calls.
	row, err := store.Names.Get(c.tx.Space(), t.ActsFor)
	if err == nil && !isPerson(row.Value.Role) {
		return refusal.New(refusal.ErrInvalid, "actsFor must name a person, and the workspace %s has none named %.80q; signoff people lists them", c.workspace(), t.ActsFor)
	}
	return err
}

func (who Identity) checkManages(workspace, name string) error {
	if workspace != who.Workspace || workspace == store.Home && name == OperatorName {
		return who.Check(MayOperate)
	}
	return who.Check(MayManageTokens)
}

func (a *Access) checkToken(t Token) error {
	switch {
	case t.Name == "" || !isPlain(t.Name) || !isPlain(t.DID):
		return refusal.New(refusal.ErrInvalid, "a token needs a name, and its name and DID must be visible characters with no space at either end")
	case t.Role != role.Agent && rank(t.Role) == 0:
		return refusal.New(refusal.ErrInvalid, "the role %.40q is not agent, member, admin or owner", t.Role)
	case t.ActsFor != "" && t.Role != role.Agent:
		return refusal.New(refusal.ErrInvalid, "only an agent's token can act for someone, and this one has the role %s", t.Role)
	}
	return cmp.Or(a.CheckName(t.Name), checkWorkspace(t.Workspace), refusal.CheckText("did", t.DID, a.config.LabelBytes, "--max-label-bytes"))
}

// CheckName refuses what cannot be a name.
func (a *Access) CheckName(name string) error {
	if name == linkName || name == journal.SystemName {
		return refusal.New(refusal.ErrInvalid, "the name %q has a meaning in the journal; choose another", name)
	}
	return a.checkLabel("name", name)
}

func (a *Access) checkLabel(what, text string) error {
	if text == "" || !isPlain(text) {
		return refusal.New(refusal.ErrInvalid, "the %s %.80q must be one or more visible characters, with no space at either end", what, text)
	}
	return refusal.CheckText(what, text, a.config.LabelBytes, "--max-label-bytes")
}

func isPlain(s string) bool {
	return s == strings.TrimSpace(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) })
}

func checkWorkspace(name string) error {
	if !store.ValidWorkspace(name) {
		return refusal.New(refusal.ErrInvalid, "the workspace %.80q must be 1 to 64 letters, digits, hyphens and underscores", name)
	}
	return nil
}

func journalToken(tx *store.Tx, by Identity, entryType string, t Token) {
	if t.Kind == kindSession {
		return
	}
	what := map[string]string{
		"": "a token", KindKey: "a key", KindChat: "a chat account", KindSignOn: "a sign-on", KindInvite: "an invitation", KindAccepted: "an accepted invitation",
	}[t.Kind]
	summary := by.Name + " " + strings.TrimPrefix(entryType, "token.") + " " + what + " for " + t.Name + " with the role " + string(t.Role)
	if t.ActsFor != "" {
		summary += ", acting for " + t.ActsFor
	}
	journal.Append(tx, Actor(by), journal.Entry{
		Type: entryType, Severity: "notice", Summary: summary,
		Payload: journal.Payload{TokenID: t.ID, Name: t.Name, Role: t.Role, Kind: t.Kind, Key: t.Key, ActsFor: t.ActsFor},
	})
}
