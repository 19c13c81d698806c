package judge

// Routes reports whether the policy in force says anywhere who must approve.
func (j *Judge) Routes() bool { return j.config.Enforcement != Disabled && j.rules.Load().Routes() }

// WarnOfWorkspaces logs each policy that is for a workspace that does not exist, since a mistyped one protects nothing.
func (j *Judge) WarnOfWorkspaces(existing []string) {
	for _, warning := range j.rules.Load().UnknownWorkspaces(existing) {
		j.config.Log.Warn(warning)
	}
}
