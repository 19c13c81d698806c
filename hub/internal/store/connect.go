package store

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"
)

const urlForms = "write redis://[USER:PASSWORD@]HOST:PORT[/DB], redis+sentinel://HOST:PORT,…/MASTER[/DB] " +
	"or redis+cluster://HOST:PORT,…, with rediss for TLS"

var errURL = errors.New("the Redis URL is not valid; percent-encode any password in it, and " + urlForms)

// go-redis would print each failed dial to stderr, outside the hub's log.
var quiet = sync.OnceFunc(logging.Disable)

func baseOptions() *redis.UniversalOptions {
	quiet()
	return &redis.UniversalOptions{
		Protocol: 2, DisableIdentity: true, ContextTimeoutEnabled: true,
		DialTimeout: timeout, DialerRetries: 1, ReadTimeout: timeout, WriteTimeout: timeout,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
	}
}

// connect returns a client for rawURL, and a name for it that holds no password.
func connect(rawURL string) (client redis.UniversalClient, name string, err error) {
	// The list of hosts is cut out first, as it is no valid URL.
	parts := regexp.MustCompile(`^(rediss?)(\+sentinel|\+cluster)?://([^/?]*@)?([^/?@]+)([/?][^@]*)?$`).FindStringSubmatch(rawURL)
	if parts == nil {
		return nil, "", errURL
	}
	scheme, topology, user, hosts, rest := parts[1], parts[2], parts[3], parts[4], parts[5]
	u, err := url.Parse(scheme + "://" + user + "host" + rest)
	if err != nil {
		return nil, "", errURL
	}
	o := baseOptions()
	for host := range strings.SplitSeq(hosts, ",") {
		if _, _, err := net.SplitHostPort(host); err != nil {
			host += ":6379"
		}
		o.Addrs = append(o.Addrs, host)
	}
	o.Username = u.User.Username()
	o.Password, _ = u.User.Password()
	db := strings.Trim(u.Path, "/")
	switch {
	case topology == "+cluster":
		o.IsClusterMode = true
	case topology == "+sentinel":
		if o.MasterName, db, _ = strings.Cut(db, "/"); o.MasterName == "" {
			return nil, "", errors.New("the Redis URL names no master; " + urlForms)
		}
	case len(o.Addrs) > 1:
		return nil, "", errors.New("the Redis URL has several hosts but no topology; " + urlForms)
	}
	if _, err := fmt.Sscanf(db+"\n", "%d\n", &o.DB); db != "" && (err != nil || o.DB < 0 || o.IsClusterMode && o.DB != 0) {
		return nil, "", fmt.Errorf("%q is not a database of this Redis; %s", db, urlForms)
	}
	if err := applyQuery(o, u.Query(), scheme == "rediss"); err != nil {
		return nil, "", err
	}
	return redis.NewUniversalClient(o), hosts, nil
}

func applyQuery(o *redis.UniversalOptions, query url.Values, secure bool) error {
	for name := range query {
		switch name {
		case "sentinel_username", "sentinel_password":
		case "tls_ca", "tls_cert", "tls_key":
			if !secure {
				return fmt.Errorf("the Redis URL has %s but does not use TLS; start it with rediss", name)
			}
		default:
			return fmt.Errorf("the Redis URL has the unknown option %q; the options are tls_ca, tls_cert, tls_key, sentinel_username and sentinel_password", name)
		}
	}
	o.SentinelUsername, o.SentinelPassword = query.Get("sentinel_username"), query.Get("sentinel_password")
	if !secure {
		return nil
	}
	o.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12}
	if file := query.Get("tls_ca"); file != "" {
		pem, err := os.ReadFile(file)
		if err != nil {
			return fmt.Errorf("the Redis URL's tls_ca: %w", err)
		}
		if o.TLSConfig.RootCAs = x509.NewCertPool(); !o.TLSConfig.RootCAs.AppendCertsFromPEM(pem) {
			return fmt.Errorf("the Redis URL's tls_ca, %s, holds no PEM certificate", file)
		}
	}
	if query.Has("tls_cert") || query.Has("tls_key") {
		pair, err := tls.LoadX509KeyPair(query.Get("tls_cert"), query.Get("tls_key"))
		if err != nil {
			return fmt.Errorf("the Redis URL's tls_cert and tls_key: %w", err)
		}
		o.TLSConfig.Certificates = []tls.Certificate{pair}
	}
	return nil
}

// inspect refuses a server that cannot work, and warns of one that may lose data.
// It reads INFO, since hosted Redis often forbids CONFIG.
func (s *Store) inspect(ctx context.Context, name string) error {
	ctx, cancel := context.WithTimeout(ctx, timeout+time.Second)
	defer cancel()
	if err := s.client.Ping(ctx).Err(); err != nil {
		return fmt.Errorf("cannot reach Redis at %s (%w); check that it runs and that --redis has its address and password, "+
			"or leave --redis out to use the embedded store", name, err)
	}
	info := make(map[string]string)
	for line := range strings.Lines(s.client.Info(ctx).Val()) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		info[key] = value
	}
	var major int
	if _, err := fmt.Sscanf(info["redis_version"], "%d", &major); err == nil && major < 7 {
		return fmt.Errorf("the Redis at %s is version %s, and Signoff needs 7 or later", name, info["redis_version"])
	}
	if _, cluster := s.client.(*redis.ClusterClient); !cluster && info["redis_mode"] != "standalone" && info["redis_mode"] != "" {
		return fmt.Errorf("the Redis at %s runs in %s mode; %s", name, info["redis_mode"], urlForms)
	}
	if info["aof_enabled"] == "0" {
		s.logger.Warn("Redis has no append-only file, so its restart loses requests and decisions; set appendonly yes and appendfsync always")
	}
	if policy := info["maxmemory_policy"]; policy != "" && policy != "noeviction" {
		s.logger.Warn("Redis may evict keys, which would lose requests and decisions; set maxmemory-policy noeviction", "policy", policy)
	}
	return s.checkACL(ctx)
}
