package archive

import (
	"context"
	"time"
)

// OnStep has do called between the steps of each write.
func OnStep(do func()) { onStep = do }

// Prune deletes what is from before a time.
func (a *Archive) Prune(ctx context.Context, workspace string, before time.Time) error {
	return a.prune(ctx, workspace, before)
}
