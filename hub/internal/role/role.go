// Package role names the roles, for the journal to record. What they mean is in package access.
package role

// Role is what a token may do. All tokens of one name share it.
type Role string

// The roles.
const (
	Agent  Role = "agent"
	Member Role = "member"
	Admin  Role = "admin"
	Owner  Role = "owner"
)
