package judge

// Routes reports whether the policy in force says anywhere who must approve.
func (j *Judge) Routes() bool { return j.config.Enforcement != Disabled && j.rules.Load().Routes() }
