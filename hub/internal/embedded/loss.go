package embedded

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"time"
)

// lossKey holds the Loss. It is part of the data, so that it lasts through crashes, compaction and copies.
const lossKey = "loss"

// Loss says that acknowledged writes may be missing. It stands until Recovered is called.
type Loss struct {
	// Kept is the file with the bytes that could not be read, if there were any.
	Kept string
	// Gap means that writes are missing from the middle, so that keys may disagree with each other.
	Gap bool
}

// note adds to what an earlier loss has noted.
func (l Loss) note() []Command {
	note := Command{"HSET", lossKey, "lost", "1"}
	if l.Kept != "" {
		note = append(note, "kept", l.Kept)
	}
	if l.Gap {
		note = append(note, "gap", "1")
	}
	return []Command{note}
}

// Loss returns the loss that has yet to be recovered from, or nil.
func (db *DB) Loss() *Loss {
	if !db.redis.Exists(lossKey) {
		return nil
	}
	return &Loss{Kept: db.redis.HGet(lossKey, "kept"), Gap: db.redis.HGet(lossKey, "gap") != ""}
}

// Recovered ends the loss.
func (db *DB) Recovered() error {
	return db.Write(func() ([]Command, error) { return []Command{{"DEL", lossKey}}, nil })
}

// keepAside writes data to a new file beside the log, and returns its path.
func keepAside(dir, what string, data []byte) (string, error) {
	f, err := createAside(dir, what)
	if err != nil {
		return "", err
	}
	_, err = f.Write(data)
	if err := errors.Join(err, f.Sync(), f.Close(), syncDir(dir)); err != nil {
		_ = os.Remove(f.Name())
		return "", err
	}
	return f.Name(), nil
}

func createAside(dir, what string) (*os.File, error) {
	return os.CreateTemp(dir, LogName+"."+what+"-"+time.Now().UTC().Format("20060102T150405Z")+"-")
}

// spareName is the file with a second copy of the few writes that a loss must not undo.
const spareName = "store.spare"

// Spare keeps a second copy of commands, outside the log. It does not apply them.
func (db *DB) Spare(commands []Command) error {
	f, err := os.OpenFile(filepath.Join(db.dir, spareName), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(appendRecord(nil, commands))
	return errors.Join(err, f.Sync(), f.Close(), syncDir(db.dir))
}

// Spared returns what Spare was given, oldest first, less any that is damaged.
func (db *DB) Spared() (spared []Command, err error) {
	data, err := os.ReadFile(filepath.Join(db.dir, spareName))
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	for len(data) > 0 {
		commands, length, _ := recordAt(data)
		spared, data = append(spared, commands...), data[length:]
	}
	return spared, err
}

// recordAt is readRecord on bytes.
func recordAt(data []byte) (commands []Command, length int64, err error) {
	return readRecord(bytes.NewReader(data), int64(len(data)), new([]byte))
}
