// Keeps the event stream open.
import { setClock } from './clock.js';
import { call } from './hub.js';
import { decode } from './json.js';

// Two missed heartbeats: a connection can die without the browser noticing.
const SILENCE_MS = 35_000;
const MAX_RETRY_MS = 4000;

/**
 * Follows the hub's events for as long as the page is open.
 * @param {Follower} on
 */
export function follow(on) {
	let source, timer;
	let failures = 0;
	// A browser has six connections per host, so of the hidden tabs only the lock's holder keeps one.
	let holder = !navigator.locks;

	function close() {
		clearTimeout(timer);
		source?.close();
		source = undefined;
	}

	function retry() {
		close();
		on.state('down');
		timer = setTimeout(open, Math.min(MAX_RETRY_MS, 250 * 2 ** failures++) * (0.5 + Math.random() / 2));
		// EventSource does not tell a refusal from an outage.
		call('GET', 'api/me').catch((error) => error.http === 401 && location.reload());
	}

	function expectMore() {
		clearTimeout(timer);
		timer = setTimeout(retry, SILENCE_MS);
	}

	function open() {
		close();
		if (document.hidden && !holder) {
			on.state('paused');
			return;
		}
		const mine = (source = new EventSource('api/events'));
		expectMore();
		mine.onerror = retry;
		mine.onmessage = async ({ data }) => {
			expectMore();
			const event = decode(data);
			if (event.type === 'ready' || event.type === 'heartbeat') setClock(event.time);
			if (event.type !== 'ready' && event.type !== 'resync') {
				on.event(event);
				return;
			}
			const synced = await on.resync().then(() => true, () => false);
			if (source !== mine) return;
			if (!synced) {
				retry();
				return;
			}
			failures = 0;
			on.state('live');
		};
	}

	navigator.locks?.request(`signoff-stream${location.pathname.slice(1)}`, () => {
		holder = true;
		if (!source) open();
		return new Promise(() => {});
	});
	document.addEventListener('visibilitychange', () => (!source || (document.hidden && !holder)) && open());
	addEventListener('online', open);
	open();
}
