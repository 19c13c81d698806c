package enroll

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/cmd/internal/printable"
)

func (j *Job) waitingPath() string { return j.Path + ".waiting" }

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// waitingKey returns the key of an unfinished run, or else makes one and saves it before the hub hears of it.
func (j *Job) waitingKey() (key *agentkey.Key, resumed bool, err error) {
	if path := j.waitingPath(); exists(path) {
		switch key, err = agentkey.Read(path); {
		case err == nil && j.wants(key):
			return key, true, nil
		case j.Replace:
			j.discard()
		case err != nil:
			return nil, false, fmt.Errorf("%w; --replace makes a new key in its place", err)
		default:
			return nil, false, fmt.Errorf("the enrolment of %s is unfinished; run that again, or give --replace to lose its key", describe(key))
		}
	}
	key = agentkey.New(j.URL, j.Workspace, j.Name)
	if err := j.save(key); err != nil {
		return nil, false, fmt.Errorf("cannot save a key: %w", err)
	}
	return key, false, nil
}

func (j *Job) save(key *agentkey.Key) error {
	if err := os.MkdirAll(filepath.Dir(j.Path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(j.waitingPath(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(key.Encode())
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		j.discard()
	}
	return err
}

func (j *Job) discard() { _ = os.Remove(j.waitingPath()) }

// install puts an accepted key where clients find it.
func (j *Job) install(key *agentkey.Key) error {
	holds := func(path string) bool {
		saved, err := agentkey.Read(path)
		return err == nil && saved.DID() == key.DID()
	}
	// Another run may have been at these files meanwhile.
	switch {
	case holds(j.Path):
	case !holds(j.waitingPath()):
		return fmt.Errorf("the key was accepted, but %s no longer holds it; have an owner revoke %s, and enroll again", j.waitingPath(), printable.Line(j.Name))
	case !j.Replace && exists(j.Path):
		return fmt.Errorf("the key was accepted, but %s now holds another; run this again with --replace to lose that one", j.Path)
	default:
		if err := os.Rename(j.waitingPath(), j.Path); err != nil {
			return err
		}
	}
	fmt.Fprintf(j.Out, "Enrolled %s as %s. The key is in %s.\n", printable.Line(j.Name), key.DID(), j.Path)
	return nil
}
