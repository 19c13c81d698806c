// Settled requests, newest first, under a search.
import { later, listRequests } from './hub.js';

const PAGE = 50;
const AGAIN_MS = 2000;

/** The loaded part of the history. */
export class Settled {
	/** @type {HubRequest[]} */
	requests = [];
	loading = false;
	error = '';

	#changed;
	#query;
	#cursor;
	#added = 0;
	#again;
	/** What events brought during the read in progress. */
	#meanwhile = [];

	/** @param {() => void} changed told false for news, and true when the whole list was replaced */
	constructor(changed) {
		this.#changed = changed;
	}

	/** @returns {boolean} whether there may be older requests */
	get partial() {
		return Boolean(this.#cursor);
	}

	/** @param {{status: string, q: string, mine: boolean}} query */
	search(query) {
		const replaced = JSON.stringify(query) !== JSON.stringify(this.#query);
		this.#query = { ...query };
		this.#cursor = undefined;
		this.#added = 0;
		this.#read([], replaced);
	}

	/** Loads another page, if there is one. */
	extend() {
		if (this.partial && !this.loading && !this.error) this.#read(this.requests, false);
	}

	/** @param {HubRequest} request a copy that may be news */
	apply(request) {
		if (request.status === 'pending' || !this.#query) return;
		if (this.loading) this.#meanwhile.push(request);
		const at = this.requests.findIndex(({ id }) => id === request.id);
		const { q, status, mine } = this.#query;
		const fits = (status === 'settled' || status === request.status) && !(Date.parse(request.decidedAt) < Date.parse(this.requests.at(-1)?.decidedAt));
		if (at >= 0) {
			this.requests[at] = later(this.requests[at], request);
		} else if (fits && (q || mine)) {
			// Only the hub can tell what these match.
			if (!this.#again) this.#again = setTimeout(() => this.#repeat(), AGAIN_MS);
		} else if (fits && !this.loading) {
			this.requests.unshift(request);
			// On a busy hub the list would otherwise grow for as long as it is open.
			if (++this.#added > 10 * PAGE) this.search(this.#query);
		}
		this.#changed(false);
	}

	#repeat() {
		this.#again = undefined;
		// Someone who has scrolled on keeps their place.
		if (this.requests.length < 2 * PAGE) this.search(this.#query);
	}

	async #read(found, replaced) {
		const query = this.#query;
		const wanted = found.length + PAGE;
		this.loading = true;
		this.error = '';
		this.#changed(false);
		try {
			do {
				const page = await listRequests({ ...query, limit: PAGE, cursor: this.#cursor });
				if (query !== this.#query) return;
				found.push(...page.history);
				this.requests = found;
				this.#cursor = page.nextCursor;
				this.#changed(replaced);
			} while (this.partial && found.length < wanted);
		} catch (error) {
			if (query !== this.#query) return;
			this.error = error.message;
		}
		this.loading = false;
		for (const request of this.#meanwhile.splice(0)) this.apply(request);
		this.#changed(false);
	}
}
