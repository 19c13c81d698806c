package web_test

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/signoff/signoff/web"
)

func fetch(method, path, etag string) *httptest.ResponseRecorder {
	request, reply := httptest.NewRequest(method, path, http.NoBody), httptest.NewRecorder()
	request.Header.Set("If-None-Match", etag)
	web.Handler().ServeHTTP(reply, request)
	return reply
}

func TestPageIsUnder160KB(t *testing.T) {
	names, _ := fs.Glob(os.DirFS("."), "assets/*")
	link := httptest.NewRecorder()
	web.ServeLink(link, http.StatusOK, nil)
	total := fetch("GET", "/", "").Body.Len() + link.Body.Len()
	for _, name := range names {
		reply := fetch("GET", "/"+name, "")
		if reply.Code != http.StatusOK || reply.Header().Get("Content-Type") == "" {
			t.Errorf("%s: status %d, type %q", name, reply.Code, reply.Header().Get("Content-Type"))
		}
		total += reply.Body.Len()
	}
	if len(names) == 0 || total >= 160_000 {
		t.Errorf("the page is %d bytes in %d assets", total, len(names))
	}
}

func TestBothPagesForbidFramingAndInlineScript(t *testing.T) {
	link := httptest.NewRecorder()
	web.ServeLink(link, http.StatusOK, []byte(`{}`))
	for _, header := range []http.Header{fetch("GET", "/", "").Header(), link.Header()} {
		for _, want := range []string{"default-src 'none';", "script-src 'self';", "frame-ancestors 'none';", "require-trusted-types-for 'script';"} {
			if !strings.Contains(header.Get("Content-Security-Policy"), want) {
				t.Errorf("the content security policy lacks %s", want)
			}
		}
		equal(t, "Referrer-Policy", header.Get("Referrer-Policy"), "no-referrer")
		equal(t, "X-Content-Type-Options", header.Get("X-Content-Type-Options"), "nosniff")
	}
	equal(t, "a link's Cache-Control", link.Header().Get("Cache-Control"), "no-store")
}

func TestUnchangedFileIsNotSentAgain(t *testing.T) {
	etag := fetch("HEAD", "/assets/app.js", "").Header().Get("ETag")
	equal(t, "status for its own tag", fetch("GET", "/assets/app.js", etag).Code, http.StatusNotModified)
	equal(t, "status for another file's tag", fetch("GET", "/assets/dom.js", etag).Code, http.StatusOK)
}

func TestOnlyThePageIsServed(t *testing.T) {
	for _, path := range []string{"/link.html", "/assets/", "/assets/../web.go", "/assets/missing.js"} {
		equal(t, path, fetch("GET", path, "").Code, http.StatusNotFound)
	}
	equal(t, "POST /", fetch("POST", "/", "").Code, http.StatusMethodNotAllowed)
}
