package archive

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
)

// These bound a wait for PostgreSQL, so that a dead server is an error within 5 s to whoever reads.
const (
	readTimeout  = 3 * time.Second
	writeTimeout = 20 * time.Second
)

// writerLock is an advisory lock of PostgreSQL. It spells "signoff".
const writerLock = 0x7369676e6f6666

// eachRow is called for each row of a query, and reads it with scan.
type eachRow = func(scan func(dest ...any) error) error

// dialect smooths over the few differences between the two databases.
type dialect struct{ postgres bool }

// contains is a condition that a column holds the next parameter.
func (d dialect) contains(column string) string {
	return d.pick("instr", "strpos") + "(" + column + ", ?) > 0"
}

func (d dialect) greatest(x, y string) string {
	return d.pick("max", "greatest") + "(" + x + ", " + y + ")"
}
func (d dialect) least(x, y string) string { return d.pick("min", "least") + "(" + x + ", " + y + ")" }

func (d dialect) pick(sqlite, postgres string) string {
	if d.postgres {
		return postgres
	}
	return sqlite
}

// bind numbers the question marks for PostgreSQL.
func (d dialect) bind(query string) string {
	if !d.postgres {
		return query
	}
	var bound strings.Builder
	for i, part := range strings.Split(query, "?") {
		if i > 0 {
			bound.WriteString("$" + strconv.Itoa(i))
		}
		bound.WriteString(part)
	}
	return bound.String()
}

// storable replaces what PostgreSQL refuses in text. One such call would otherwise stop all that comes after it.
func storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

func storableArgs(args []any) []any {
	args = slices.Clone(args)
	for i, arg := range args {
		if text, ok := arg.(string); ok {
			args[i] = storable(text)
		}
	}
	return args
}

// label cuts text for an indexed column, since an entry of a PostgreSQL index must fit a third of a page.
func label(text string) string {
	const most = 512
	if text = storable(text); len(text) > most {
		return strings.ToValidUTF8(text[:most], "")
	}
	return text
}

// marks returns "(?, ?, …)".
func marks(n int) string { return "(?" + strings.Repeat(", ?", n-1) + ")" }

// where gathers conditions that must all hold.
type where struct {
	conditions []string
	args       []any
}

func (w *where) add(condition string, args ...any) {
	w.conditions, w.args = append(w.conditions, condition), append(w.args, args...)
}

func (w *where) among(column string, values []string) {
	w.add(column + " IN " + marks(len(values)))
	for _, value := range values {
		w.args = append(w.args, value)
	}
}

func (w where) clone() where { return where{slices.Clone(w.conditions), slices.Clone(w.args)} }

// String returns the conditions, without the word WHERE.
func (w where) String() string { return strings.Join(w.conditions, " AND ") }

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

func (d dialect) query(ctx context.Context, db querier, query string, args []any, each eachRow) error {
	rows, err := db.QueryContext(ctx, d.bind(query), storableArgs(args)...)
	if err != nil {
		return unavailable(err)
	}
	defer rows.Close()
	for scan := rows.Scan; rows.Next(); {
		if err := each(scan); err != nil {
			return err
		}
	}
	return unavailable(rows.Err())
}

// outage is the archive's own failure, which callers take as they take the store's.
type outage struct{ cause error }

func (e outage) Error() string   { return fmt.Sprintf("the archive is unavailable: %v", e.cause) }
func (e outage) Unwrap() []error { return []error{store.ErrUnavailable, e.cause} }

func unavailable(err error) error {
	if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, store.ErrUnavailable) {
		return err
	}
	return outage{err}
}

// Query calls each for every row. An archive that nothing has moved to yet gives none, even for a count.
func (a *Archive) Query(ctx context.Context, query string, args []any, each eachRow) error {
	if a.unused.Load() {
		return nil
	}
	if _, bounded := ctx.Deadline(); a.postgres && !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, readTimeout)
		defer cancel()
	}
	if err := a.ready(ctx); err != nil {
		return unavailable(err)
	}
	return a.query(ctx, a.db, query, args, each)
}

// row reads a query of at most one row.
func (a *Archive) row(ctx context.Context, query string, args []any, dest ...any) (found bool, err error) {
	err = a.Query(ctx, query, args, func(scan func(...any) error) error {
		found = true
		return scan(dest...)
	})
	return found, err
}

// Tx is a write to the archive.
type Tx struct {
	dialect
	ctx     context.Context
	tx      *sql.Tx
	archive *Archive
}

// write returns nil once what do wrote is durable. Of all hubs, one writes at a time.
func (a *Archive) write(ctx context.Context, do func(*Tx) error) error {
	if a.postgres {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, writeTimeout)
		defer cancel()
	}
	if err := a.ready(ctx); err != nil {
		return unavailable(err)
	}
	a.writing.Lock()
	defer a.writing.Unlock()
	sqlTx, err := a.db.BeginTx(ctx, nil)
	if err != nil {
		return unavailable(err)
	}
	defer sqlTx.Rollback() //nolint:errcheck // It only fails after a commit, or on a connection that is then dropped.
	tx := &Tx{a.dialect, ctx, sqlTx, a}
	if a.postgres {
		// A hub that is frozen must not keep the lock, and the store drops what this commit says is safe.
		if err := tx.Exec(`SELECT set_config('idle_in_transaction_session_timeout', '15s', true), pg_advisory_xact_lock(?),
			set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true)`, writerLock); err != nil {
			return err
		}
	}
	if err := do(tx); err != nil {
		return err
	}
	onStep()
	if err := sqlTx.Commit(); err != nil {
		return unavailable(err)
	}
	onStep()
	return unavailable(a.checkFile())
}

// Exec runs a statement.
func (tx *Tx) Exec(query string, args ...any) error {
	_, err := tx.tx.ExecContext(tx.ctx, tx.bind(query), storableArgs(args)...)
	return unavailable(err)
}

// Query calls each for every row. each must not use tx.
func (tx *Tx) Query(query string, args []any, each eachRow) error {
	return tx.query(tx.ctx, tx.tx, query, args, each)
}

// Insert adds rows, in the way that is quickest on each database. onConflict is "" or a clause that starts with ON CONFLICT.
func (tx *Tx) Insert(table, columns string, rows [][]any, onConflict string) error {
	if len(rows) == 0 {
		return nil
	}
	start, one := "INSERT INTO "+table+" ("+columns+") VALUES ", marks(len(rows[0]))
	if tx.postgres {
		for rows := range slices.Chunk(rows, 500) {
			if err := tx.Exec(start+one+strings.Repeat(", "+one, len(rows)-1)+" "+onConflict, slices.Concat(rows...)...); err != nil {
				return err
			}
		}
		return nil
	}
	statement, err := tx.tx.PrepareContext(tx.ctx, start+one+" "+onConflict)
	if err != nil {
		return unavailable(err)
	}
	defer statement.Close()
	for _, row := range rows {
		// With a context that can end, the driver would start a goroutine for each row.
		if _, err := statement.ExecContext(context.WithoutCancel(tx.ctx), storableArgs(row)...); err != nil {
			return unavailable(err)
		}
	}
	return nil
}

// replacing returns a clause for Insert that overwrites the row with the same key.
func replacing(key, columns string) string {
	var sets []string
	for column := range strings.SplitSeq(columns, ",") {
		if column = strings.TrimSpace(column); !slices.Contains(strings.Split(key, ", "), column) {
			sets = append(sets, column+" = excluded."+column)
		}
	}
	return "ON CONFLICT (" + key + ") DO UPDATE SET " + strings.Join(sets, ", ")
}
