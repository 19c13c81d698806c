package hub

import (
	"context"
	"log/slog"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/backup"
	"github.com/signoff/signoff/hub/internal/store"
)

// Restored says what history a data directory now Lacks, if any, whether a copy of store.log was Cut short,
// and under which names the files that were replaced are Kept.
type Restored = backup.Restored

// Backup writes the embedded store in dataDir, its archive and its first tokens to one file, as of
// one moment. A hub may be running. withArchive is false if the directory has no archive.
func Backup(ctx context.Context, dataDir, file string) (withArchive bool, err error) {
	return backup.Write(ctx, dataDir, file)
}

// Restore puts a file from Backup, or a copy of store.log alone, into dataDir, which no hub may
// be using. The next Open recovers as from lost writes, so no approval from before can be claimed.
func Restore(ctx context.Context, file, dataDir string) (Restored, error) {
	return backup.Restore(ctx, file, dataDir, slog.Default())
}

// RepairArchive lets the embedded store in dataDir, which no hub may be using, go on without
// an archive that is missing, damaged or another store's, or with an older copy of its own. It leaves a sound one alone.
func RepairArchive(ctx context.Context, dataDir string) (Restored, error) {
	return backup.MendArchive(ctx, dataDir, slog.Default())
}

// MigrateWithArchive is Migrate, but copies the archive into an empty PostgreSQL and not into Redis.
func MigrateWithArchive(ctx context.Context, dataDir, redisURL, archiveURL string) (keys int, err error) {
	m := &archive.Migration{Dir: dataDir, URL: archiveURL, Log: slog.Default()}
	defer m.Close()
	return store.Migrate(ctx, dataDir, redisURL, m, m.Log)
}
