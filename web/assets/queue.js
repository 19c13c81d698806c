// The oldest pending requests. A long queue is read only as far as the reviewer scrolls.
import { later, listRequests } from './hub.js';

const PAGE = 100;
const RECOUNT_MS = 500;

/** The loaded part of the queue. */
export class Queue {
	/** @type {Map<string, HubRequest>} */
	requests = new Map();
	loaded = false;
	/** Whether the hub holds requests beyond the loaded ones. */
	partial = false;

	#changed;
	#wanted = PAGE;
	#cursor;
	#total = 0;
	#recount;
	/** What events brought during the read in progress, which may be newer than its pages. */
	#meanwhile;

	/** @param {() => void} changed */
	constructor(changed) {
		this.#changed = changed;
	}

	/** @returns {number} how many are pending, loaded or not */
	get total() {
		return this.partial ? Math.max(this.#total, this.requests.size) : this.requests.size;
	}

	/** @returns {Promise<void>} once the queue has been read again from its start */
	reload() {
		return this.#read(true);
	}

	/** Loads another page, if there is one. */
	extend() {
		if (!this.partial || this.#meanwhile) return;
		this.#wanted = this.requests.size + PAGE;
		this.#read(false).catch(() => {}); // The stream reports outages, and reloads after them.
	}

	/** @param {HubRequest} request a copy that may be news */
	apply(request) {
		this.#meanwhile?.set(request.id, later(this.#meanwhile.get(request.id), request));
		this.#admit(request);
		if (this.partial && !this.#recount) this.#recount = setTimeout(() => this.#count(), RECOUNT_MS);
		this.#changed();
	}

	#admit(request) {
		const room = !this.partial && this.requests.size < this.#wanted + PAGE;
		if (request.status !== 'pending' || room || this.requests.has(request.id)) {
			this.#keep(request);
		} else if (!this.partial) {
			this.partial = true;
			this.#total = this.requests.size + 1;
		}
	}

	#keep(request) {
		if (request.status === 'pending') this.requests.set(request.id, later(this.requests.get(request.id), request));
		else this.requests.delete(request.id);
	}

	async #count() {
		this.#recount = undefined;
		if (this.requests.size < PAGE / 2) this.extend();
		const page = await listRequests({ status: 'pending', limit: 1 }).catch(() => {});
		this.#total = page?.pendingTotal ?? this.#total;
		this.#changed();
	}

	async #read(afresh) {
		const meanwhile = (this.#meanwhile = new Map());
		const unseen = new Set(afresh ? this.requests.keys() : []);
		let cursor = afresh ? undefined : this.#cursor;
		try {
			do {
				const page = await listRequests({ status: 'pending', limit: PAGE, cursor });
				if (this.#meanwhile !== meanwhile) return;
				for (const request of page.pending) {
					unseen.delete(request.id);
					this.#keep(later(meanwhile.get(request.id), request));
				}
				cursor = this.#cursor = page.nextCursor;
				this.#total = page.pendingTotal;
				this.partial = Boolean(cursor);
				this.#changed();
			} while (cursor && this.requests.size - unseen.size < this.#wanted);
			for (const id of unseen) this.requests.delete(id);
			for (const request of meanwhile.values()) this.#admit(request);
			this.loaded = true;
		} finally {
			if (this.#meanwhile === meanwhile) this.#meanwhile = undefined;
		}
	}
}
