package web_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// patience bounds every wait. It is reached only by a failing test.
const patience = 45 * time.Second

var chromium struct {
	once sync.Once
	ctx  context.Context
	stop func()
	err  error
}

func TestMain(m *testing.M) {
	code := rig.Main(m)
	if chromium.stop != nil {
		chromium.stop()
	}
	os.Exit(code)
}

func browser(t testing.TB) context.Context {
	t.Helper()
	path := redistest.Need(t, "chromium", "chromium-browser", "google-chrome")
	chromium.once.Do(func() {
		options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
			chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
			chromedp.Flag("no-sandbox", os.Geteuid() == 0))
		allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
		ctx, quit := chromedp.NewContext(allocator)
		chromium.ctx, chromium.stop = ctx, func() { quit(); release() }
		chromium.err = chromedp.Do(ctx)
	})
	if chromium.err != nil {
		t.Fatalf("starting Chromium: %v", chromium.err)
	}
	return chromium.ctx
}

// tab is one browser tab. An error in its console fails the test.
type tab struct {
	t   testing.TB
	ctx context.Context
	// refusals excuses the line that Chromium itself logs for each failed HTTP request.
	refusals bool
}

// newTab opens a tab with cookies of its own.
func newTab(t testing.TB) *tab {
	t.Helper()
	return openTab(browser(t), t, chromedp.WithNewBrowserContext())
}

// sibling opens another tab with the same cookies.
func (p *tab) sibling() *tab { return openTab(p.ctx, p.t) }

func openTab(parent context.Context, t testing.TB, options ...chromedp.ContextOption) *tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(parent, options...)
	p := &tab{t: t, ctx: ctx}
	messages, done := chromedp.Console(ctx), make(chan struct{})
	var errs []chromedp.ConsoleMessage
	go func() {
		defer close(done)
		for message, err := range messages {
			if err != nil {
				return
			}
			if message.Type == chromedp.ConsoleError || message.IsException() {
				errs = append(errs, message)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		<-done
		for _, message := range errs {
			if !p.refusals || message.Source != "network" {
				t.Errorf("console: %s (%s:%d)", message, message.URL, message.Line+1)
			}
		}
	})
	p.do(chromedp.EmulateViewport(1280, 800))
	send(p, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	return p
}

func run[T any](p *tab, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if _, err := run(p, chromedp.Steps(steps...)); err != nil {
		p.t.Fatal(err)
	}
}

func send[P, R any](p *tab, command cdp.Command[P, R], params P) {
	p.t.Helper()
	if _, err := chromedp.Call(p.ctx, command, params); err != nil {
		p.t.Fatal(err)
	}
}

// script formats JavaScript, with each argument as a JSON literal.
func script(format string, args ...any) string {
	literals := make([]any, len(args))
	for i, arg := range args {
		literals[i], _ = json.Marshal(arg)
	}
	return fmt.Sprintf(format, literals...)
}

func eval[T any](p *tab, expression string) T {
	p.t.Helper()
	result, err := run(p, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	if err != nil {
		p.t.Fatalf("%.200s: %v", expression, err)
	}
	return result
}

// until waits for an expression to hold. It polls from outside, so that it outlives a reload.
func (p *tab) until(expression string) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(15 * time.Millisecond) {
		ok, err := run(p, chromedp.Evaluate[bool]("Boolean("+expression+")"))
		if ok {
			return
		}
		if time.Now().After(deadline) {
			p.t.Fatalf("never true: %.300s (%v)\nthe page says:\n%.3000s", expression, err, p.text("body"))
		}
	}
}

// sees waits until a visible element that fits selector holds text.
func (p *tab) sees(selector, text string) {
	p.t.Helper()
	p.until(script(`[...document.querySelectorAll(%s)].some((e) => e.checkVisibility() && e.textContent.includes(%s))`, selector, text))
}

func (p *tab) text(selector string) string {
	p.t.Helper()
	return eval[string](p, script(`document.querySelector(%s).innerText`, selector))
}

func (p *tab) texts(selector string) []string {
	p.t.Helper()
	return eval[[]string](p, script(`[...document.querySelectorAll(%s)].map((e) => e.textContent)`, selector))
}

func (p *tab) value(selector string) string {
	p.t.Helper()
	return eval[string](p, script(`document.querySelector(%s).value`, selector))
}

// centre waits until an element can be used, and returns where it is.
func (p *tab) centre(selector string) [2]float64 {
	p.t.Helper()
	p.until(script(`((e) => e?.checkVisibility() && e.ariaDisabled !== 'true')(document.querySelector(%s))`, selector))
	eval[chromedp.Void](p, script(`document.querySelector(%s).scrollIntoView({block: 'nearest'})`, selector))
	return p.position(selector)
}

func (p *tab) position(selector string) [2]float64 {
	p.t.Helper()
	return eval[[2]float64](p, script(`((r) => [r.x + r.width / 2, r.y + r.height / 2])(document.querySelector(%s).getBoundingClientRect())`, selector))
}

// aim swallows the next click unless it lands on a usable element that fits the selector.
const aim = `{
	window.missed = true;
	const done = new AbortController();
	window.aimed = () => (done.abort(), !missed);
	for (const type of ['mousedown', 'mouseup', 'click']) addEventListener(type, (event) => {
		const hit = event.target.closest(%s);
		if (!hit || hit.ariaDisabled === 'true') event.preventDefault(), event.stopImmediatePropagation();
		else if (type === 'click') missed = false, done.abort();
	}, {capture: true, signal: done.signal});
}`

// click uses the mouse. The page may draw again between the look and the click, and then it looks again.
func (p *tab) click(selector string) {
	p.t.Helper()
	for range 5 {
		at := p.centre(selector)
		eval[chromedp.Void](p, script(aim, selector))
		p.do(chromedp.MouseClickXY(at[0], at[1]))
		// Only a click that landed can have reloaded the page.
		if missed, _ := run(p, chromedp.Evaluate[bool](`window.aimed?.() === false`)); !missed {
			return
		}
	}
	p.t.Fatalf("no click reached %s; the page says:\n%.3000s", selector, p.text("body"))
}

func (p *tab) hover(selector string) {
	p.t.Helper()
	at := p.centre(selector)
	p.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, at[0], at[1]))
}

func (p *tab) off(selector string) {
	p.t.Helper()
	p.until(script(`document.querySelector(%s).ariaDisabled === 'true'`, selector))
}

// press types keys. chromedp.KeyEvent would insert the character even after the page prevents it.
func (p *tab) press(keys ...string) {
	p.t.Helper()
	for _, r := range strings.Join(keys, "") {
		key := kb.Keys[r]
		event := input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: key.Key, Code: key.Code, WindowsVirtualKeyCode: key.Windows}
		if key.Print {
			event.Text = key.Text
		}
		send(p, input.DispatchKeyEvent, event)
		event.Type, event.Text = input.DispatchKeyEventTypeKeyUp, ""
		send(p, input.DispatchKeyEvent, event)
	}
}

// write replaces the text of a box.
func (p *tab) write(selector, text string) {
	p.t.Helper()
	p.click(selector)
	eval[chromedp.Void](p, script(`document.querySelector(%s).select()`, selector))
	send(p, input.InsertText, input.InsertTextParams{Text: text})
}

func (p *tab) choose(selector, value string) {
	p.t.Helper()
	eval[chromedp.Void](p, script(`((e) => { e.value = %s; e.dispatchEvent(new Event('input', {bubbles: true})); })(document.querySelector(%s))`, value, selector))
}

func (p *tab) visit(url string) {
	p.t.Helper()
	p.do(chromedp.Navigate(url))
}

// goTo changes only the fragment of the address.
func (p *tab) goTo(fragment string) {
	p.t.Helper()
	eval[string](p, script(`location.hash = %s`, fragment))
}

// beforeLoad runs source ahead of each page's own scripts.
func (p *tab) beforeLoad(source string) {
	p.t.Helper()
	send(p, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: source})
}
