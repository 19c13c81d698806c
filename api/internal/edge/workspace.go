package edge

import "regexp"

var workspaceName = regexp.MustCompile(`^[\w-]+$`)

// IsWorkspace reports whether a workspace could have this name, which need not exist yet.
func IsWorkspace(name string) bool { return len(name) <= 64 && workspaceName.MatchString(name) }
