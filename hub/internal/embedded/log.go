package embedded

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"strings"
)

// magic opens every log, and names the layout of its records.
const (
	magicPrefix = "signoff log "
	magic       = magicPrefix + "1\n"
)

var anyMagic = regexp.MustCompile("^" + magicPrefix + `\d[\d\n]`)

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
	info os.FileInfo // as it was opened
	size int64       // of what is whole and synced
	// repair must succeed before the next append, when an earlier step left the disk in doubt.
	repair func() error
	buffer []byte
}

// openLog hands each record to replay, with the offset of its end. It changes nothing in the file.
func openLog(path string, replay func([]Command, int64) error) (*logFile, error) {
	log := &logFile{}
	if err := log.open(path); err != nil {
		return nil, fmt.Errorf("cannot open the store (%w); %s", err, remedy(err))
	}
	if err := log.read(path, log.info.Size(), replay); err != nil {
		_ = log.file.Close()
		return nil, err
	}
	return log, nil
}

func (l *logFile) open(path string) error {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err != nil {
		return errors.Join(err, f.Close())
	}
	l.file, l.info = f, info
	return nil
}

// read replays records, and leaves l.size at the end of the last whole one.
func (l *logFile) read(path string, total int64, replay func([]Command, int64) error) error {
	reader := bufio.NewReaderSize(io.NewSectionReader(l.file, 0, total), 1<<20)
	start, _ := reader.Peek(len(magic))
	switch {
	case string(start) == magic:
	case len(start) < len(magic) && strings.HasPrefix(magic, string(start)):
		return nil
	case anyMagic.Match(start):
		return fmt.Errorf("%s has log format %q, and this Signoff reads format 1; run a newer Signoff", path, bytes.TrimSpace(start[len(magicPrefix):]))
	default:
		return fmt.Errorf("%s is damaged at byte 0, or is not a Signoff store; %w", path, errDamaged)
	}
	_, _ = reader.Discard(len(magic))
	for l.size = int64(len(magic)); l.size < total; {
		commands, length, err := readRecord(reader, total-l.size, &l.buffer)
		if errors.Is(err, errBadRecord) {
			return l.checkLast(path, l.size+length, total)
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

// checkLast refuses a bad record that is not the last: cutting it off would take good ones with it.
func (l *logFile) checkLast(path string, from, total int64) error {
	rest, err := io.ReadAll(io.NewSectionReader(l.file, from, max(0, total-from)))
	if err != nil {
		return err
	}
	if holdsRecord(rest) {
		return fmt.Errorf("%s is damaged at byte %d; %w", path, l.size, errDamaged)
	}
	return nil
}

// append makes commands durable. If synced is set and fails, they are taken back.
func (l *logFile) append(commands []Command, synced func() error) error {
	record := appendRecord(l.buffer[:0], commands)
	if cap(record) <= 1<<20 {
		l.buffer = record
	}
	return l.write(record, synced)
}

func (l *logFile) write(data []byte, synced func() error) error {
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
	if err == nil && synced != nil {
		err = synced()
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
