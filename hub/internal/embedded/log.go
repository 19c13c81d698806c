package embedded

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// magic opens every log, and names the layout of its records.
const (
	magicPrefix = "signoff log "
	magic       = magicPrefix + "1\n"
)

// file is the part of *os.File that the log writes through. Tests put a failing disk behind it.
type file interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Sync() error
	Truncate(size int64) error
}

type logFile struct {
	file file
	size int64 // of what is whole and synced
	// repair must succeed before the next append, when an earlier step left the disk in doubt.
	repair func() error
	buffer []byte
}

// openLog hands each record to replay, with the offset of its end.
func openLog(path string, logger *slog.Logger, replay func([]Command, int64) error) (*logFile, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, fmt.Errorf("cannot open the store (%w); fix its permissions or choose another --data-dir", err)
	}
	log := &logFile{file: f}
	info, err := f.Stat()
	if err == nil {
		err = log.read(path, info.Size(), replay)
	}
	if err == nil && log.size < info.Size() {
		logger.Warn("dropped a write that was cut short and never acknowledged", "file", path, "bytes", info.Size()-log.size)
		err = log.cut()
	}
	if err == nil && log.size == 0 {
		if err = log.write([]byte(magic)); err == nil {
			err = syncDir(filepath.Dir(path))
		}
	}
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	return log, nil
}

// read replays records, and leaves l.size at the end of the last whole one.
func (l *logFile) read(path string, total int64, replay func([]Command, int64) error) error {
	reader := bufio.NewReaderSize(io.NewSectionReader(l.file, 0, total), 1<<20)
	start, _ := reader.Peek(len(magic))
	switch {
	case string(start) == magic:
	case len(start) < len(magic) && strings.HasPrefix(magic, string(start)):
		return nil
	case bytes.HasPrefix(start, []byte(magicPrefix)):
		return fmt.Errorf("%s has log format %q, and this Signoff reads format 1; run a newer Signoff", path, bytes.TrimSpace(start[len(magicPrefix):]))
	default:
		return fmt.Errorf("%s is damaged at byte 0, or is not a Signoff store; restore it from a backup", path)
	}
	_, _ = reader.Discard(len(magic))
	for l.size = int64(len(magic)); l.size < total; {
		commands, length, err := readRecord(reader, total-l.size, &l.buffer)
		if errors.Is(err, errBadRecord) {
			return l.checkTorn(path, l.size+length, total)
		}
		if err == nil {
			err = replay(commands, l.size+length)
		}
		if err != nil {
			return fmt.Errorf("reading %s at byte %d: %w", path, l.size, err)
		}
		l.size += length
	}
	return nil
}

// checkTorn tells a torn tail from damage. A crash can spoil only the last
// record, so a whole one further on means that acknowledged data is bad.
func (l *logFile) checkTorn(path string, from, total int64) error {
	rest, err := io.ReadAll(io.NewSectionReader(l.file, from, max(0, total-from)))
	if err != nil {
		return err
	}
	if holdsRecord(rest) {
		return fmt.Errorf("%s is damaged at byte %d, and has been left as it is; restore it from a backup, "+
			"or truncate it to that size to give up all that was written later", path, l.size)
	}
	return nil
}

func (l *logFile) append(commands []Command) error {
	record := appendRecord(l.buffer[:0], commands)
	if cap(record) <= 1<<20 {
		l.buffer = record
	}
	return l.write(record)
}

func (l *logFile) write(data []byte) error {
	if l.repair != nil {
		if err := l.repair(); err != nil {
			return err
		}
		l.repair = nil
	}
	_, err := l.file.WriteAt(data, l.size)
	if err == nil {
		err = l.file.Sync()
	}
	if err != nil {
		if l.cut() != nil {
			l.repair = l.cut
		}
		return err
	}
	l.size += int64(len(data))
	return nil
}

// cut removes whatever follows the last whole record.
func (l *logFile) cut() error {
	if err := l.file.Truncate(l.size); err != nil {
		return err
	}
	return l.file.Sync()
}

func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // It cannot sync a directory.
	}
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}
