// The large pane, which changes only when the reviewer goes somewhere else.
import { button, fill, h } from './dom.js';
import { decide, getRequest, later } from './hub.js';
import { presence } from './presence.js';
import { recent } from './recent.js';
import { line } from './reveal.js';
import { createReview } from './review.js';
import { href, PAGES } from './route.js';
import { say } from './status.js';

/** Shows a request, a run, or a view that fills the window. */
export class Detail {
	#node;
	#host;
	#view;
	#route = {};
	/** Copies of the request being fetched that arrived meanwhile. */
	#early;
	/** Views with a half-written reason or edit, by request id. */
	#drafts = new Map();

	/**
	 * @param {HTMLElement} node
	 * @param {DetailHost} host
	 */
	constructor(node, host) {
		this.#node = node;
		this.#host = host;
	}

	/**
	 * Shows what a route names.
	 * @param {Route} route
	 * @param {HubRequest} [known] a copy of its request, to save a fetch
	 * @returns {Promise<HubRequest | undefined>} the request, if the route has one and is still open
	 */
	async open(route, known) {
		if (this.#view?.hasDraft?.()) this.#drafts.set(this.#route.request, this.#view);
		this.#route = route;
		this.#early = undefined;
		this.#show(undefined);
		if (PAGES.includes(route.view)) await this.#load(route, route.view, ({ create }) => create(route));
		else if (route.run) await this.#load(route, 'run', ({ createRun }) => createRun({ agent: '', ...route }, this.#runHost(route)));
		else if (route.request) return this.#openRequest(route, known);
		return undefined;
	}

	async #load(route, name, create) {
		const module = await import(`./${name}.js`).catch(() => {});
		if (route !== this.#route) return;
		if (module) this.#show(create(module));
		else fill(this.#node, h('div.text', h('h1', 'This view did not load'), h('p.muted', 'Reload the page once the hub is back.')));
	}

	async #openRequest(route, known) {
		try {
			const fetched = known ?? (await getRequest(route.request));
			if (route !== this.#route) return undefined;
			const request = later(this.#early, fetched);
			const view = this.#drafts.get(request.id) ?? this.#review(request);
			this.#drafts.delete(request.id);
			view.update(request);
			this.#show(view);
			return request;
		} catch (error) {
			const why = error.http === 404 ? 'It belongs to another workspace, or is older than the history that the hub keeps.' : line(error.message);
			if (route === this.#route) fill(this.#node, h('div.text', h('h1', 'This request cannot be shown'), h('p.muted', why), h('a', { href: '#' }, 'Go to the queue')));
			return undefined;
		}
	}

	#show(view) {
		this.#view = view;
		fill(this.#node, view?.node);
		view?.enter();
	}

	/** @param {HubRequest} request a copy that may be news */
	update(request) {
		if (request.id === this.#route.request) this.#early = later(this.#early, request);
		if (request.status !== 'pending') this.#drafts.delete(request.id);
		this.#view?.update?.(request);
	}

	/** Reads the open view again, if it fills the window. */
	reloadView() {
		this.#view?.reload?.();
	}

	/** @returns {Promise<void>} once what is open has been read again, after a gap in the events */
	async resync() {
		this.reloadView();
		const { request } = this.#route;
		if (request && !this.#view) await this.open(this.#route);
		else await Promise.all((this.#view?.ids?.() ?? (request ? [request] : [])).map((id) => this.#reread(id)));
	}

	async #reread(id) {
		const request = await getRequest(id).catch(() => {});
		if (request) this.#host.learned(request);
		return request;
	}

	async #decide(id, verb, decision) {
		try {
			await decide(id, verb, decision);
		} catch (error) {
			if (error.http === 409 || error.code === 'blocked') await this.#reread(id);
			throw error;
		}
		return this.#reread(id);
	}

	#back() {
		return h('a.back', { href: href({ view: this.#route.view }) }, '← Back');
	}

	#review(request) {
		const { id } = request;
		const send = async (verb, decision) => {
			const now = await this.#decide(id, verb, decision);
			if (now && now.status !== 'pending' && this.#route.request === id) this.#host.decided(now);
		};
		const withdraw = (reason) => this.#decide(id, 'withdraw', { reason });
		const copy = () => navigator.clipboard.writeText(new URL(href({ request: id }), location.href).href)
			.then(() => say('Link copied'), () => say('The browser refused. The link is in the address bar.'));
		const tools = [this.#back(), navigator.clipboard && button('.quiet.copy', 'Copy link', copy)];
		return createReview(request, { send, withdraw, tools, recent: recent(request), presence: presence(request.agentName) });
	}

	#runHost(route) {
		return {
			tools: this.#back(),
			pending: () => this.#host.pending().filter(({ runId, agentName }) => runId === route.run && agentName === route.agent),
			approve: (id, decision) => this.#decide(id, 'approve', decision),
		};
	}
}
