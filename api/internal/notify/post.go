package notify

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/signoff/signoff/hub"
)

// sendTimeout ends a round of sending while its lease still holds, so that no other hub repeats it.
const sendTimeout = hub.DeliveryLease * 2 / 3

var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// result is how a post went. The zero value is a success.
type result struct {
	// problem never holds the URL, which is a secret.
	problem string
	retry   bool
	// wait is how long the receiver wants to be left alone.
	wait time.Duration
}

// post sends JSON. final says which failing statuses are not worth another try.
func post(ctx context.Context, to string, header http.Header, body []byte, final func(status int) bool) result {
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
	_, _ = io.Copy(io.Discard, io.LimitReader(reply.Body, 64<<10))
	if reply.StatusCode/100 == 2 {
		return result{}
	}
	return result{
		problem: "the receiver answered " + strconv.Itoa(reply.StatusCode),
		retry:   !final(reply.StatusCode), wait: retryAfter(reply.Header.Get("Retry-After")),
	}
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
