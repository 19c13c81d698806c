package archive

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
)

// FileName is the SQLite archive in a data directory.
const FileName = "archive.db"

const migrationsTable = "signoff_migrations"

//go:embed sqlite/*.sql postgres/*.sql
var migrations embed.FS

// dial returns the database at a PostgreSQL URL, or else in a directory. It does not touch it yet.
func dial(postgresURL, dir string) (*Archive, error) {
	a := &Archive{connecting: make(chan struct{}, 1)}
	var err error
	if a.postgres = postgresURL != ""; a.postgres {
		a.db, a.place, err = dialPostgres(postgresURL)
	} else if a.place, err = filepath.Abs(filepath.Join(dir, FileName)); err == nil {
		// The store drops what a commit has taken, so each is synced.
		a.db, err = dialSQLite(a.place, "&_txlock=immediate&_pragma=journal_mode(wal)&_pragma=synchronous(full)&_pragma=journal_size_limit(33554432)")
	}
	if err != nil {
		return nil, err
	}
	const connections = 8
	a.db.SetMaxOpenConns(connections)
	a.db.SetMaxIdleConns(connections)
	return a, nil
}

func dialSQLite(path, options string) (*sql.DB, error) {
	file := url.URL{Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	return sql.Open("sqlite", "file://"+file.EscapedPath()+"?mode=rw&_pragma=busy_timeout(3000)"+options)
}

// dialPostgres also returns where the database is, without the password.
func dialPostgres(address string) (db *sql.DB, place string, err error) {
	if !strings.HasPrefix(address, "postgres://") && !strings.HasPrefix(address, "postgresql://") {
		return nil, "", errors.New("--archive must be a URL such as postgres://USER:PASSWORD@HOST:5432/DATABASE; the embedded hub needs none")
	}
	config, err := pgx.ParseConfig(address)
	if err != nil {
		// The library's error quotes the URL, and cannot always find the password in one that is malformed.
		if _, malformed := url.Parse(address); malformed != nil || errors.Unwrap(err) == nil {
			return nil, "", errors.New("the URL of --archive is not valid; check its port and options, and write characters such as / and # in a password as %2F and %23")
		}
		return nil, "", fmt.Errorf("the URL of --archive is not valid: %w", errors.Unwrap(err))
	}
	// This keeps no prepared statement on the server, and each query gets a plan that fits its filter.
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	config.RuntimeParams["client_encoding"] = "UTF8"
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = readTimeout
	}
	return stdlib.OpenDB(*config), fmt.Sprintf("postgres://%s:%d/%s", config.Host, config.Port, config.Database), nil
}

// isDown reports whether PostgreSQL did not answer, or said to try later. Any other answer is a mistake in the set-up.
func isDown(err error) bool {
	var answer *pgconn.PgError
	return !errors.As(err, &answer) || strings.HasPrefix(answer.Code, "57") || strings.HasPrefix(answer.Code, "53")
}

// migrate creates the tables or brings them up to date. Each step is a transaction, so it can be killed at any point.
func (a *Archive) migrate(ctx context.Context) error {
	options := []goose.ProviderOption{goose.WithTableName(migrationsTable), goose.WithDisableGlobalRegistry(true)}
	if a.postgres {
		if err := a.checkEncoding(ctx); err != nil {
			return err
		}
		locker, err := lock.NewPostgresSessionLocker(lock.WithLockID(writerLock+1), lock.WithLockTimeout(1, 300))
		if err != nil {
			return err
		}
		options = append(options, goose.WithSessionLocker(locker))
	} else if err := a.createFile(); err != nil {
		return err
	}
	onStep()
	files, _ := fs.Sub(migrations, a.pick("sqlite", "postgres"))
	provider, err := goose.NewProvider(goose.Dialect(a.pick(string(goose.DialectSQLite3), string(goose.DialectPostgres))), a.db, files, options...)
	if err != nil {
		return err
	}
	if _, err := provider.Up(ctx); err != nil {
		return err
	}
	current, known, err := provider.GetVersions(ctx)
	if err == nil && current > known {
		err = fmt.Errorf("its tables have version %d, and this Signoff knows version %d; run a newer Signoff", current, known)
	}
	return err
}

// checkEncoding finds at start what would otherwise stop the first call with a letter that the database cannot hold.
func (a *Archive) checkEncoding(ctx context.Context) error {
	var encoding string
	if err := a.db.QueryRowContext(ctx, "SHOW server_encoding").Scan(&encoding); err != nil {
		return err
	}
	if encoding != "UTF8" && encoding != "SQL_ASCII" {
		return fmt.Errorf("the database has the encoding %s; create one with ENCODING 'UTF8'", encoding)
	}
	return nil
}

// createFile keeps the archive from other users. SQLite gives its own files the same permissions.
func (a *Archive) createFile() (err error) {
	// Closing any descriptor of the file would drop SQLite's locks on it, so one that exists is not opened.
	if f, err := os.OpenFile(a.place, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		_ = f.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return err
	}
	a.file, err = os.Stat(a.place)
	return err
}

// checkFile fails if the file was deleted or replaced. Writes to the old one would succeed, and be gone after a restart.
func (a *Archive) checkFile() error {
	if a.postgres {
		return nil
	}
	if now, err := os.Stat(a.place); err != nil || !os.SameFile(now, a.file) {
		return fmt.Errorf("%s was deleted or replaced while the hub ran; move it back, or stop the hub and restore a backup", a.place)
	}
	return nil
}
