package hook

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
)

const defaultURL = "http://127.0.0.1:9090"

// Hub is where a host's hook asks. Its JSON is what setup saves, because a host may hide variables from hooks.
type Hub struct {
	URL       string `json:"url"`
	Token     string `json:"token,omitzero"`
	TokenFile string `json:"tokenFile,omitzero"`
	KeyFile   string `json:"keyFile,omitzero"`
}

// StateDir returns the directory of what hooks keep. It does not follow SIGNOFF_DATA_DIR, which a hook may not get.
func StateDir() (string, error) {
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".signoff", "hooks"), err
}

// HubFile returns the path of the host's saved Hub.
func (h *Host) HubFile() (string, error) {
	dir, err := StateDir()
	return filepath.Join(dir, h.Name+".json"), err
}

// SavedHub returns the zero Hub if setup saved none.
func (h *Host) SavedHub() (saved Hub, err error) {
	path, err := h.HubFile()
	if err != nil {
		return Hub{}, nil // without a home, nothing was saved
	}
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return Hub{}, nil
	} else if err != nil {
		return Hub{}, err
	}
	// The parser's error could quote the token.
	if wire.Unmarshal(bytes.TrimPrefix(content, []byte("\ufeff")), &saved) != nil || saved.URL == "" {
		return Hub{}, fmt.Errorf("%s is damaged; delete it and run signoff setup again", path)
	}
	return saved, nil
}

// Hub returns the hub at hubURL, else the saved one, else the key's, else the local one. The environment's
// token or key comes first, and a saved one goes only to the address that it was saved with.
func (h *Host) Hub(hubURL string) (Hub, error) {
	saved, err := h.SavedHub()
	if err != nil {
		return Hub{}, err
	}
	hub := Hub{URL: strings.TrimRight(cmp.Or(hubURL, saved.URL, defaultURL), "/")}
	switch token, file, dir := os.Getenv("SIGNOFF_TOKEN"), os.Getenv("SIGNOFF_TOKEN_FILE"), os.Getenv("SIGNOFF_DATA_DIR"); {
	case token != "":
		hub.Token = strings.TrimSpace(token)
	case file != "":
		hub.TokenFile = file
	case hub.URL == saved.URL && saved != hub && os.Getenv("SIGNOFF_KEY_FILE") == "":
		hub = saved
	default:
		key, err := agentkey.Find(cmp.Or(hubURL, saved.URL))
		if err != nil {
			return Hub{}, err
		}
		if key != nil {
			hub.URL, hub.KeyFile = strings.TrimRight(cmp.Or(hubURL, saved.URL, key.URL), "/"), key.Path
		} else if dir != "" && client.Loopback(hub.URL) {
			hub.TokenFile = filepath.Join(dir, "agent.token")
		}
	}
	return hub, nil
}

// IsDefault reports whether a hook finds this hub with nothing saved and nothing in its environment.
func (h Hub) IsDefault() bool { return h == Hub{URL: defaultURL} }

// Config returns the SDK's settings for the hub.
func (h Hub) Config() (config agentsdk.Config, err error) {
	config = agentsdk.Config{URL: h.URL, Token: h.Token}
	if h.TokenFile != "" {
		config.TokenSource = agentsdk.TokenFile(h.TokenFile)
	} else if h.KeyFile != "" {
		config.TokenSource, err = h.key()
	}
	return config, err
}

func (h Hub) key() (*cachedKey, error) {
	key, err := agentkey.Read(h.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("there is no key for the hub: %w", err)
	}
	return &cachedKey{Key: key}, key.CheckHub(h.URL)
}

// Client returns an HTTP client with the token that the hook uses.
func (h Hub) Client(ctx context.Context) (*client.Client, error) {
	if _, err := client.ParseURL(h.URL); err != nil {
		return nil, err
	}
	if h.Token != "" {
		return client.WithToken(h.URL, h.Token), nil
	}
	if h.KeyFile != "" {
		key, err := h.key()
		return client.WithSource(h.URL, key), err
	}
	if h.TokenFile == "" && !client.Loopback(h.URL) {
		return nil, h.withOtherKey(fmt.Errorf("there is no token for the hub at %s", h.URL))
	}
	token, err := agentsdk.TokenFile(cmp.Or(h.TokenFile, "~/.signoff/agent.token")).Token(ctx)
	if err != nil {
		return nil, h.withOtherKey(fmt.Errorf("there is no token for the hub: %w", err))
	}
	return client.WithToken(h.URL, token), nil
}

// withOtherKey adds to err why the key on this machine was passed over, if it is for another address.
func (h Hub) withOtherKey(err error) error {
	if key, _ := agentkey.Find(""); key != nil && key.CheckHub(h.URL) != nil {
		return fmt.Errorf("%w; %w", err, key.CheckHub(h.URL))
	}
	return err
}
