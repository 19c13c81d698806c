package api

import (
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/signoff/signoff/hub"
)

// metrics has only labels whose values are words of ours, so no caller can add a series.
type metrics struct {
	api      *API
	requests *prometheus.HistogramVec
	handler  http.Handler
	scrapers sync.Map
}

func newMetrics(a *API) *metrics {
	m := &metrics{api: a, requests: prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "signoff_http_request_duration_seconds", Help: "Time to answer HTTP requests, waits included.",
		Buckets: []float64{.001, .005, .025, .1, .5, 2.5, 10},
	}, []string{"route", "status"})}
	registry := prometheus.NewRegistry()
	registry.MustRegister(m, m.requests, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return m
}

// startAtZero makes each route's series for success and for an outage, because rate() misses the first event of a new series.
func (m *metrics) startAtZero(routes gin.RoutesInfo) {
	for _, route := range routes {
		for _, status := range []string{"200", "503"} {
			m.requests.WithLabelValues(route.Method+" "+route.Path, status)
		}
	}
}

func (m *metrics) observe(c *gin.Context, took time.Duration) {
	route := "unknown"
	if c.FullPath() != "" {
		route = c.Request.Method + " " + c.FullPath()
	}
	m.requests.WithLabelValues(route, strconv.Itoa(c.Writer.Status())).Observe(took.Seconds())
}

// serve still answers a known scraper while the store, and with it every token, is out of reach.
func (m *metrics) serve(c *gin.Context) error {
	header := c.GetHeader("Authorization")
	scraper := sha256.Sum256([]byte(header))
	err := m.api.edge.Admit(c, hub.MayScrape)
	if _, known := m.scrapers.Load(scraper); err != nil && (!known || !errors.Is(err, hub.ErrUnavailable)) {
		m.scrapers.Delete(scraper)
		return err
	} else if !known && header != "" {
		m.scrapers.Store(scraper, true)
	}
	m.handler.ServeHTTP(c.Writer, c.Request)
	return nil
}

// Describe says nothing, which tells Prometheus not to collect before the first scrape.
func (*metrics) Describe(chan<- *prometheus.Desc) {}

// Collect reads the hub's figures.
func (m *metrics) Collect(out chan<- prometheus.Metric) {
	stats := m.api.edge.Hub.Stats(context.Background())
	one := func(kind prometheus.ValueType, name, help string, value int64) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("signoff_"+name, help, nil, nil), kind, float64(value))
	}
	by := func(name, help, label string, counted map[string]int64, words ...string) {
		desc, values := prometheus.NewDesc("signoff_"+name, help, []string{label}, nil), make(map[string]int64)
		for _, word := range words {
			values[word] = 0
		}
		maps.Copy(values, counted)
		for word, value := range values {
			out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value), word)
		}
	}
	one(prometheus.GaugeValue, "sockets", "Agent sockets open on this hub.", int64(m.api.native.Sockets()))
	up := int64(0)
	if stats.Pending >= 0 {
		up = 1
		one(prometheus.GaugeValue, "pending_requests", "Pending requests in the whole store.", int64(stats.Pending))
	}
	one(prometheus.GaugeValue, "store_up", "Whether the store answered this scrape.", up)
	if stats.Backlog >= 0 {
		one(prometheus.GaugeValue, "archive_backlog", "Requests, journal entries and calls that wait in the store for the archive.", stats.Backlog)
		one(prometheus.GaugeValue, "archive_up", "Whether this hub's last write to the archive succeeded.", map[bool]int64{true: 1}[stats.ArchiveUp])
	}
	one(prometheus.CounterValue, "store_commits_total", "Groups of writes that this hub has committed.", stats.StoreCommits)
	one(prometheus.CounterValue, "store_failures_total", "Round trips to the store that failed.", stats.StoreFailures)
	by("verdicts_total", "Calls that this hub has judged.", "action", stats.Verdicts, "allow", "watch", "ask", "require_approval", "deny")
	by("settled_requests_total", "Pending requests that this hub has settled.", "status", stats.Settled, "approved", "rejected", "expired", "cancelled")
	by("deliveries_total", "Attempts at notifications by this hub, and those that a full outbox dropped.", "result", stats.Deliveries,
		"sent", "retried", "refused", "dropped", "abandoned")
}
