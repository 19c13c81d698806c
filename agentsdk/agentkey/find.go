package agentkey

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/signoff/signoff/agentsdk/internal/userfile"
)

// DefaultPath returns SIGNOFF_KEY_FILE, else enrolled.key in SIGNOFF_DATA_DIR or ~/.signoff.
func DefaultPath() (string, error) {
	dir := cmp.Or(os.Getenv("SIGNOFF_DATA_DIR"), "~/.signoff")
	return userfile.Expand(cmp.Or(os.Getenv("SIGNOFF_KEY_FILE"), filepath.Join(dir, "enrolled.key")))
}

// Find returns the key at DefaultPath if it is for the hub at hubURL, or for any hub if that is empty.
// Without such a key it returns nil, and an error only if SIGNOFF_KEY_FILE asked for one.
func Find(hubURL string) (*Key, error) {
	named := os.Getenv("SIGNOFF_KEY_FILE") != ""
	path, err := DefaultPath()
	if err != nil && !named {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	k, err := Read(path)
	if !named && (errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)) {
		return nil, nil
	}
	if err != nil || hubURL == "" {
		return k, err
	}
	if err = k.CheckHub(hubURL); err == nil {
		return k, nil
	} else if !named {
		err = nil
	}
	return nil, err
}

// CheckHub returns an error unless hubURL is the hub at which the key was enrolled.
func (k *Key) CheckHub(hubURL string) error {
	if canonical(hubURL) != canonical(k.URL) {
		return fmt.Errorf("the key in %s was enrolled at %s, and is used with no other hub", cmp.Or(k.Path, "use"), canonical(k.URL))
	}
	return nil
}

// canonical returns one spelling for all of a hub's, or nothing for what is not a hub's address.
func canonical(hubURL string) string {
	u, err := url.Parse(hubURL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return ""
	}
	host := strings.TrimSuffix(strings.ToLower(u.Host), map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
	if strings.EqualFold(u.Hostname(), "localhost") {
		host = "127.0.0.1" + strings.TrimPrefix(host, "localhost")
	}
	return u.Scheme + "://" + host + strings.TrimRight(u.EscapedPath(), "/")
}
