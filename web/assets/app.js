// Joins the address bar, the lists, the large pane and the hub's events.
import { argumentsOf, summarize } from './call.js';
import { Detail } from './detail.js';
import { $, count, fill, h } from './dom.js';
import { arrange, byTimeLeft, filtering } from './filter.js';
import { get } from './hub.js';
import { listenForKeys } from './keys.js';
import { List } from './list.js';
import { notify, offerNotifications } from './notify.js';
import { Queue } from './queue.js';
import { line } from './reveal.js';
import { currentRoute, href, PAGES, replaceRoute } from './route.js';
import { say, showStatus } from './status.js';
import { follow } from './stream.js';
import { me } from './viewer.js';

const narrow = matchMedia('(max-width: 760px)');
// Events come in bursts, and one drawing serves them all.
const DRAW_MS = 30;
const SEARCH_MS = 200;
// How much of a long queue is read, unasked, to find what is urgent.
const SORTED = 500;

const queue = new Queue(drawSoon);
const lists = { queue: new List($('queue')), history: new List($('history'), 'history') };
let detail, settled;
let route = {};
let view = 'queue';
let state = 'connecting';
let peopleChanges = 0;
let drawTimer, searchTimer;

// Ids sort by age.
const byAge = (requests) => requests.sort((a, b) => (a.id < b.id ? -1 : 1));
const pending = () => byAge([...queue.requests.values()]);
const source = () => (view === 'history' ? settled : queue);

async function search() {
	const module = await import('./history.js').catch(() => say('The history did not load. Reload the page once the hub is back.'));
	settled ??= module && new module.Settled((replaced) => (replaced ? draw(true) : drawSoon()));
	settled?.search({ status: $('status').value, q: $('q').value.trim(), mine: $('decided').checked });
}

function listEnd(shown) {
	if (view === 'queue' && queue.partial) return `Only the oldest ${queue.requests.size} of ${count(queue.total, 'request')}`;
	if (view === 'queue') {
		if (queue.loaded && !queue.total) return 'No pending requests';
		return filtering() ? `${shown} of ${count(queue.total, 'request')}` : '';
	}
	if (!settled || settled.loading) return 'Searching…';
	return settled.error || (settled.requests.length ? '' : 'Nothing found');
}

function drawSoon() {
	drawTimer ??= setTimeout(draw, DRAW_MS);
}

/** @param {boolean} [tidy] lets rows move, which only the reviewer's own act may cause */
function draw(tidy = false) {
	clearTimeout(drawTimer);
	drawTimer = undefined;
	let shown = [];
	if (view === 'history' && settled) lists.history.show(settled.requests, tidy);
	if (view === 'queue') {
		// The open request keeps its row after someone else settles it.
		const kept = !queue.requests.has(route.request) && lists.queue.request(route.request);
		const listed = arrange(kept ? byAge([...pending(), kept]) : pending());
		shown = listed.filter((request) => request !== kept);
		lists.queue.show(listed, tidy);
	}
	const selected = Boolean(route.request || route.run || !lists[view]);
	const empty = view === 'queue' && queue.loaded && !queue.total;
	lists[view]?.select(href(route));
	for (const name of ['queue', 'history']) $(name).hidden = view !== name;
	$('search').hidden = view !== 'history';
	$('filter').hidden = view !== 'queue' || !($('queue').firstChild || filtering());
	$('side').hidden = !lists[view];
	$('detail').hidden = !selected;
	$('welcome').hidden = selected || !empty;
	$('idle').hidden = selected || empty || !queue.loaded;
	$('list-end').textContent = listEnd(shown.length);
	$('list-end').classList.toggle('pinned', view === 'queue' && queue.partial);
	document.body.dataset.pane = selected || empty ? 'detail' : 'list';
	showStatus({ view, state, total: queue.total });
	extendNearEnd();
}

function extendNearEnd() {
	const { scrollHeight, scrollTop, clientHeight } = $('rows');
	const sorting = view === 'queue' && byTimeLeft() && queue.requests.size < SORTED;
	if (state === 'live' && (sorting || (clientHeight && scrollHeight - scrollTop < 2 * clientHeight))) source()?.extend();
}

async function open(tidy) {
	const before = view;
	const next = (route = currentRoute());
	fill($('done'));
	view = ['history', ...PAGES].includes(route.view) ? route.view : 'queue';
	if (view !== before) $('rows').scrollTop = 0;
	if (view !== before && view === 'history') search();
	const listed = lists[view]?.request(route.request);
	const opening = detail.open(route, queue.requests.get(route.request) ?? (listed?.status === 'pending' ? undefined : listed));
	draw(tidy || view !== before || !route.request);
	lists[view]?.select(href(route))?.scrollIntoView({ block: 'nearest' });
	const request = await opening;
	// From here the arrow keys scroll, and a second Enter presses nothing.
	if (route === next && !document.activeElement.matches('#side input')) $('detail').querySelector('.scroller')?.focus();
	// A link names no view, and a settled request belongs in the history.
	if (request && route === next && view === 'queue' && !listed && request.status !== 'pending') go(href({ ...route, view: 'history' }));
}

function go(address) {
	replaceRoute(Object.fromEntries(new URLSearchParams(address.slice(1))));
	open(true);
}

function learned(request) {
	queue.apply(request);
	if (view === 'history') settled?.apply(request);
	lists.queue.update(request);
	detail.update(request);
}

function decided(request) {
	draw(); // The agent's next request may have come this moment.
	const waiting = '.row:not(.gone)';
	if (view === 'queue') go(lists.queue.neighbour(1, waiting) ?? lists.queue.neighbour(-1, waiting) ?? '#');
	fill($('done'), h('b', `${route.request === request.id || !route.request ? 'You' : 'Before this, you'} ${request.status} `), h('code', summarize(request.tool, argumentsOf(request))), ' for ', line(request.agentName));
}

async function resync() {
	const first = !queue.loaded;
	// What the page offers was built for one role.
	if (!first && (await get('api/me')).role !== me.role) location.reload();
	await queue.reload();
	if (view === 'history') search();
	draw();
	const idle = view === 'queue' && !route.request && !route.run;
	if (first && idle && queue.total && !narrow.matches) go(lists.queue.neighbour(1, '.row') ?? '#');
	else if (first && route.run) open(true);
	else await detail.resync();
}

async function followPeople() {
	// One more read serves all the changes that come during this one.
	if (peopleChanges++) return;
	while (peopleChanges) {
		peopleChanges = 1;
		await resync().catch(() => {}); // The stream reports outages, and reads again after them.
		peopleChanges--;
	}
}

function onEvent({ type, request }) {
	if (!request) {
		detail.reloadView();
		// Who can approve changes with no news of the request itself.
		if (/^(person|token)\./.test(type)) followPeople();
		return;
	}
	learned(request);
	if (type !== 'approval.requested' || request.status !== 'pending') return;
	notify(request);
	// With nothing else on screen, there is no place to lose.
	if (!$('welcome').hidden && href(currentRoute()) === href(route) && arrange(pending()).includes(request)) go(href({ request: request.id }));
}

/** Runs the page for someone who is logged in. */
export function start() {
	$('to-people').hidden = me.role !== 'owner';
	detail = new Detail($('detail'), { pending, learned, decided });
	$('hub-url').textContent = new URL('.', location.href).href.slice(0, -1);
	$('rows').addEventListener('scroll', extendNearEnd);
	$('rows').addEventListener('mouseleave', drawSoon);
	$('filter').addEventListener('input', () => {
		$('rows').scrollTop = 0;
		draw(true);
	});
	$('search').addEventListener('input', () => {
		clearTimeout(searchTimer);
		searchTimer = setTimeout(search, SEARCH_MS);
	});
	// Handled at once, so that keys typed right after a shortcut find the new view.
	document.querySelector('.bar').addEventListener('click', (event) => {
		const link = event.target.closest('a');
		if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
		event.preventDefault();
		history.pushState(null, '', link.href);
		open(true);
	});
	addEventListener('hashchange', () => currentRoute().login || open(false));
	offerNotifications($('notify'));
	listenForKeys((step) => {
		const address = lists[view]?.neighbour(step);
		if (!address) return;
		document.activeElement.blur();
		go(address);
	});
	open(true);
	follow({
		resync,
		event: onEvent,
		state(next) {
			state = next;
			draw();
		},
	});
}
