package notify

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/api/internal/plain"
)

// sendTimeout is the longest that Standard Webhooks recommends.
const sendTimeout = 30 * time.Second

var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// result is how a post went. The zero value is a success.
type result struct {
	// problem never holds the URL, which is a secret.
	problem string
	status  int
	retry   bool
	// skipped means that nothing was sent.
	skipped bool
	// wait is how long the receiver wants to be left alone.
	wait time.Duration
}

// post sends JSON. final says which failing statuses are not worth another try.
func post(ctx context.Context, to string, header http.Header, body []byte, final func(status int) bool) result {
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, to, bytes.NewReader(body))
	if err != nil {
		return result{problem: "the URL is not valid"}
	}
	request.Header = header
	header.Set("Content-Type", "application/json")
	header.Set("User-Agent", "Signoff")
	reply, err := client.Do(request)
	if err != nil {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err
		}
		return result{problem: err.Error(), retry: true}
	}
	defer reply.Body.Close()
	said, _ := io.ReadAll(io.LimitReader(reply.Body, 64<<10))
	if reply.StatusCode/100 == 2 {
		return result{}
	}
	return result{
		problem: "the receiver answered " + strconv.Itoa(reply.StatusCode) + quote(string(said), request.URL), status: reply.StatusCode,
		retry: !final(reply.StatusCode), wait: retryAfter(reply.Header.Get("Retry-After")),
	}
}

var (
	urlWord       = regexp.MustCompile(`[\w-]{6,}`)
	linkSignature = regexp.MustCompile(`(?i)sig(=|%3D)[\w-]+`)
)

// quote returns the start of a refusal for the log. Receivers repeat the URL and the post, which both hold secrets.
func quote(said string, to *url.URL) string {
	said = linkSignature.ReplaceAllString(said, "sig=…")
	if len(to.Path) > 1 {
		said = strings.NewReplacer(to.RequestURI(), "/…", to.EscapedPath(), "/…", to.Path, "/…").Replace(said)
	}
	query, _ := url.QueryUnescape(to.RawQuery)
	for _, word := range urlWord.FindAllString(strings.Join([]string{to.User.String(), to.Path, to.RawQuery, query}, " "), -1) {
		said = strings.ReplaceAll(said, word, "…")
	}
	if said = strings.Join(strings.Fields(said), " "); said == "" {
		return ""
	}
	return ": " + plain.Visible(plain.Cut(said, 300))
}

func retryAfter(header string) time.Duration {
	var wait time.Duration
	if seconds, err := strconv.ParseInt(header, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(header); err == nil {
		wait = time.Until(at)
	}
	return min(max(wait, 0), time.Hour)
}
