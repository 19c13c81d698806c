// The column of requests.
import { argumentsOf, summarize } from './call.js';
import { countdown, moment } from './clock.js';
import { fill, h } from './dom.js';
import { showEffects } from './effects.js';
import { later } from './hub.js';
import { line } from './reveal.js';
import { href, runHref } from './route.js';
import { votes } from './routing.js';
import { badge, deciders } from './verdict.js';

const touch = matchMedia('(pointer: coarse)');
// A pointer that has rested this long is not aiming.
const AIM_MS = 1500;

function paint(node, request, view) {
	const pending = request.status === 'pending';
	const notes = pending && [votes(request), request.demands?.some(({ escalation }) => escalation?.escalatedAt) && 'escalated'];
	node.classList.toggle('gone', !pending && !view);
	fill(node,
		h('span.tool', line(request.tool), request.unapprovable && h('span.bad', ' · nobody can approve')),
		pending ? countdown(request.expiresAt, true) : badge(request),
		h('span.summary', summarize(request.tool, argumentsOf(request))),
		h('span.last', h('span.who', line(request.agentName), notes && notes.map((note) => note && ` · ${note}`), request.decidedBy && [' → ', line(deciders(request))]),
			view ? request.decidedAt && moment(request.decidedAt) : showEffects(request.effects)));
}

/** Rows that stay where they are while the reviewer may be aiming at one. */
export class List {
	/** @type {Map<string, {node: HTMLElement, request?: HubRequest}>} by address */
	#rows = new Map();
	#node;
	#view;
	#aimedAt = -Infinity;
	#catchUp;

	/**
	 * @param {HTMLElement} node
	 * @param {string} [view] that its links stay in; none is the queue, where runs are grouped
	 */
	constructor(node, view) {
		this.#node = node;
		this.#view = view;
		for (const type of ['pointermove', 'pointerdown']) node.parentNode.addEventListener(type, () => (this.#aimedAt = performance.now()));
	}

	#address(id) {
		return href({ view: this.#view, request: id });
	}

	/**
	 * @param {string} id
	 * @returns {HubRequest | undefined} what that row shows, if there is one
	 */
	request(id) {
		return this.#rows.get(this.#address(id))?.request;
	}

	/** @param {HubRequest} request repainted in place, if it has a row */
	update(request) {
		const row = this.#rows.get(this.#address(request.id));
		if (!row || row.request === request || later(row.request, request) !== request) return;
		row.request = request;
		paint(row.node, request, this.#view);
	}

	/**
	 * Shows requests. Under the pointer, and on a touch screen where it could be
	 * anywhere, rows are only added at the end until tidy is set. The history's
	 * newest belong at the top, so it holds still only while the pointer moves.
	 * @param {HubRequest[]} requests
	 * @param {boolean} tidy
	 */
	show(requests, tidy) {
		const wanted = this.#arrange(requests);
		const keep = new Set(wanted);
		const aiming = this.#view ? performance.now() - this.#aimedAt < AIM_MS : touch.matches || this.#node.parentNode.matches(':hover');
		const held = !tidy && aiming;
		clearTimeout(this.#catchUp);
		if (held && this.#view) this.#catchUp = setTimeout(() => this.show(requests, false), AIM_MS / 3);
		for (const [address, { node }] of this.#rows) {
			if (keep.has(node)) continue;
			node.classList.add('gone');
			if (held && node.parentNode) continue;
			node.remove();
			this.#rows.delete(address);
		}
		if (held) {
			// A request must never be kept from the queue. The history's newest, and a run's heading, can wait for their place.
			const from = this.#view ? wanted.findLastIndex((node) => node.parentNode) + 1 : 0;
			this.#node.append(...wanted.slice(from).filter((node) => !node.parentNode && node.matches('.row')));
			return;
		}
		let next = this.#node.firstChild;
		for (const node of wanted) {
			node.classList.toggle('member', node.dataset.grouped === 'true');
			if (node === next) next = next.nextSibling;
			else this.#node.insertBefore(node, next);
		}
	}

	#row(address, spec) {
		if (!this.#rows.has(address)) this.#rows.set(address, { node: h(spec, { href: address }) });
		return this.#rows.get(address).node;
	}

	#arrange(requests) {
		const groups = new Map();
		for (const request of requests) {
			const key = !this.#view && request.runId ? runHref(request) : request.id;
			if (!groups.has(key)) groups.set(key, []);
			groups.get(key).push(request);
		}
		return [...groups].flatMap(([key, members]) => {
			const nodes = members.map((request) => {
				const node = this.#row(this.#address(request.id), 'a.row');
				node.dataset.grouped = members.length > 1;
				this.update(request);
				return node;
			});
			if (members.length === 1) return nodes;
			const heading = this.#row(key, 'a.run');
			heading.classList.remove('gone');
			fill(heading, h('span', 'Run ', h('b', line(members[0].runId))), h('span', `Review ${members.length} together`));
			return [heading, ...nodes];
		});
	}

	/**
	 * Marks the row for an address as the open one.
	 * @param {string} address
	 * @returns {HTMLElement | undefined} that row
	 */
	select(address) {
		const node = this.#rows.get(address)?.node;
		const old = this.#node.querySelector('[aria-current]');
		if (old !== node) old?.removeAttribute('aria-current');
		node?.setAttribute('aria-current', 'true');
		return node;
	}

	/**
	 * @param {1 | -1} step
	 * @param {string} [selector] that the row must match
	 * @returns {string | undefined} the address of the nearest row that way from the open one
	 */
	neighbour(step, selector = 'a') {
		const rows = [...this.#node.children];
		if (step < 0) rows.reverse();
		const at = rows.findIndex((node) => node.hasAttribute('aria-current'));
		return rows.slice(at + 1).find((node) => node.matches(selector))?.getAttribute('href');
	}
}
