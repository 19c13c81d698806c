// Package compat holds the tests that run an earlier release's binary, built
// from this repository's history, as a client of today's hub.
package compat
