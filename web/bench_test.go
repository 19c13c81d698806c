package web_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// flood raises n requests, many at a time.
func (h *hub) flood(n int) {
	const senders = 32
	var all sync.WaitGroup
	for sender := range senders {
		all.Go(func() {
			for i := sender; i < n; i += senders {
				h.command(fmt.Sprint("kubectl rollout restart deployment/worker-", i))
			}
		})
	}
	all.Wait()
}

// BenchmarkTenThousandPending reports, by the browser's clock, the time from the
// start of navigation until the first request is drawn and until it can be
// approved, and from a key press until the next request is drawn. It also reports
// the longest stall while the requests arrive, or 0 if none reaches 50 ms.
func BenchmarkTenThousandPending(b *testing.B) {
	h := startHub(b)
	p := h.open(rig.Owner)
	eval[chromedp.Void](p, `window.stall = 0;
		new PerformanceObserver((tasks) => { stall = Math.max(stall, ...tasks.getEntries().map((task) => task.duration)); }).observe({type: 'longtask'})`)
	h.flood(10_000)
	p.until(`document.title === '(10000) Signoff'`)
	stall := eval[float64](p, `stall`)
	p.beforeLoad(`
		window.painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))));
		const when = (selector) => new Promise((done) => {
			new MutationObserver((_, self) => document.querySelector(selector) && (self.disconnect(), done(painted())))
				.observe(document, {subtree: true, childList: true, attributes: true});
		});
		window.moments = Promise.all([when('.command'), when('.approve[aria-disabled=false]')]);`)
	var drawn, armed, key float64
	for b.Loop() {
		p.do(chromedp.Navigate("about:blank"), chromedp.Navigate(h.URL))
		moments := eval[[2]float64](p, `moments`)
		drawn, armed = drawn+moments[0], armed+moments[1]
		key += eval[float64](p, `{
			const start = performance.now();
			document.body.dispatchEvent(new KeyboardEvent('keydown', {key: 'j', bubbles: true}));
			painted().then((end) => end - start);
		}`)
		p.until(`document.title === '(10000) Signoff'`)
	}
	b.ReportMetric(stall, "ms-worst-stall")
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(drawn/float64(b.N), "ms-to-drawn")
	b.ReportMetric(armed/float64(b.N), "ms-to-approvable")
	b.ReportMetric(key/float64(b.N), "ms-per-key")
}
