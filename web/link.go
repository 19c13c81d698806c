package web

import (
	"bytes"
	"html"
	"net/http"
)

// ServeLink writes the page of a signed link, whose buttons POST to the address
// that it was loaded from. body is the JSON of a wire.Request when status is
// 200, and otherwise of {"error":"…"}.
func ServeLink(w http.ResponseWriter, status int, body []byte) {
	page, _ := files.ReadFile("link.html")
	// In an attribute the JSON is inert, and comes back out spelled as it went in.
	page = bytes.Replace(page, []byte("{{reply}}"), []byte(html.EscapeString(string(body))), 1)
	protect(w.Header())
	w.Header().Set("Content-Type", contentTypes[".html"])
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = w.Write(page)
}
