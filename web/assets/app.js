// Joins the address bar, the lists, the large pane and the hub's events.
import { Detail } from './detail.js';
import { $, count } from './dom.js';
import { Settled } from './history.js';
import { listenForKeys } from './keys.js';
import { List } from './list.js';
import { notify, offerNotifications } from './notify.js';
import { Queue } from './queue.js';
import { currentRoute, href, replaceRoute } from './route.js';
import { say, showStatus } from './status.js';
import { follow } from './stream.js';

const narrow = matchMedia('(max-width: 760px)');
// Events come in bursts, and one drawing serves them all.
const DRAW_MS = 30;
const SEARCH_MS = 200;

const queue = new Queue(drawSoon);
const settled = new Settled((replaced) => (replaced ? draw(true) : drawSoon()));
const lists = { queue: new List($('queue')), history: new List($('history'), 'history') };
let detail;
let route = {};
let view = 'queue';
let state = 'connecting';
let drawTimer, searchTimer;

// Ids sort by age.
const byAge = (requests) => requests.sort((a, b) => (a.id < b.id ? -1 : 1));
const pending = () => byAge([...queue.requests.values()]);
const source = () => (view === 'history' ? settled : queue);
const search = () => settled.search({ status: $('status').value, q: $('q').value.trim() });

function listEnd() {
	if (view === 'queue' && queue.partial) return `Showing the oldest ${queue.requests.size} of ${count(queue.total, 'request')}`;
	if (view === 'queue') return queue.loaded && !queue.total ? 'No pending requests' : '';
	if (settled.loading) return 'Searching…';
	return settled.error || (settled.requests.length ? '' : 'Nothing found');
}

function drawSoon() {
	drawTimer ??= setTimeout(draw, DRAW_MS);
}

/** @param {boolean} [tidy] lets rows move, which only the reviewer's own act may cause */
function draw(tidy = false) {
	clearTimeout(drawTimer);
	drawTimer = undefined;
	if (view === 'history') lists.history.show(settled.requests, tidy);
	if (view === 'queue') {
		// The open request keeps its row after someone else settles it.
		const kept = !queue.requests.has(route.request) && lists.queue.request(route.request);
		lists.queue.show(kept ? byAge([...pending(), kept]) : pending(), tidy);
	}
	const selected = Boolean(route.request || route.run || view === 'grants');
	const empty = view === 'queue' && queue.loaded && !queue.total;
	lists[view]?.select(href(route));
	for (const name of ['queue', 'history']) $(name).hidden = view !== name;
	$('search').hidden = view !== 'history';
	$('side').hidden = view === 'grants';
	$('detail').hidden = !selected;
	$('welcome').hidden = selected || !empty;
	$('idle').hidden = selected || empty || !queue.loaded;
	$('list-end').textContent = listEnd();
	document.body.dataset.pane = selected || empty ? 'detail' : 'list';
	showStatus({ view, state, total: queue.total });
	extendNearEnd();
}

function extendNearEnd() {
	const { scrollHeight, scrollTop, clientHeight } = $('rows');
	if (state === 'live' && clientHeight && scrollHeight - scrollTop < 2 * clientHeight) source().extend();
}

async function open(tidy) {
	const before = view;
	const next = (route = currentRoute());
	view = ['history', 'grants'].includes(route.view) ? route.view : 'queue';
	if (view !== before) $('rows').scrollTop = 0;
	if (view !== before && view === 'history') search();
	const listed = lists[view]?.request(route.request);
	const opening = detail.open(route, queue.requests.get(route.request) ?? (listed?.status === 'pending' ? undefined : listed));
	draw(tidy || view !== before || !route.request);
	lists[view]?.select(href(route))?.scrollIntoView({ block: 'nearest' });
	const request = await opening;
	// From here the arrow keys scroll, and a second Enter presses nothing.
	if (route === next) $('detail').querySelector('.scroller')?.focus();
	// A link names no view, and a settled request belongs in the history.
	if (request && route === next && view === 'queue' && !listed && request.status !== 'pending') go(href({ ...route, view: 'history' }));
}

function go(address) {
	replaceRoute(Object.fromEntries(new URLSearchParams(address.slice(1))));
	open(true);
}

function learned(request) {
	queue.apply(request);
	if (view === 'history') settled.apply(request);
	lists.queue.update(request);
	detail.update(request);
}

function decided(request) {
	say(`You ${request.status} ${request.tool} for ${request.agentName}`);
	const waiting = '.row:not(.gone)';
	if (view === 'queue') go(lists.queue.neighbour(1, waiting) ?? lists.queue.neighbour(-1, waiting) ?? '#');
}

async function resync() {
	const first = !queue.loaded;
	await queue.reload();
	if (view === 'history') search();
	draw();
	const idle = view === 'queue' && !route.request && !route.run;
	if (first && idle && queue.total && !narrow.matches) go(lists.queue.neighbour(1, '.row') ?? '#');
	else if (first && route.run) open(true);
	else await detail.resync();
}

function onEvent({ type, request }) {
	if (type.startsWith('grant.')) detail.reloadGrants();
	if (!request) return;
	learned(request);
	if (type === 'approval.requested' && request.status === 'pending') notify(request);
}

/**
 * Runs the page for someone who is logged in.
 * @param {string} me the token's name
 */
export function start(me) {
	detail = new Detail($('detail'), { me, pending, learned, decided });
	$('hub-url').textContent = new URL('.', location.href).href.slice(0, -1);
	$('rows').addEventListener('scroll', extendNearEnd);
	$('rows').addEventListener('mouseleave', drawSoon);
	$('search').addEventListener('input', () => {
		clearTimeout(searchTimer);
		searchTimer = setTimeout(search, SEARCH_MS);
	});
	// Handled at once, so that keys typed right after a shortcut find the new view.
	document.querySelector('nav').addEventListener('click', (event) => {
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
