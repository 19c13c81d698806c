// Calls to the hub.
import { decode } from './json.js';

const TIMEOUT_MS = 30_000;

/**
 * @param {string} method
 * @param {string} url
 * @param {string} [body] JSON
 * @returns {Promise<any>} the decoded reply
 * @throws {HubError}
 */
export async function call(method, url, body) {
	let response, text;
	try {
		const headers = body ? { 'Content-Type': 'application/json' } : {};
		response = await fetch(url, { method, body, headers, cache: 'no-store', signal: AbortSignal.timeout(TIMEOUT_MS) });
		text = await response.text();
	} catch {
		throw Object.assign(new Error('The hub did not answer.'), { http: 0 });
	}
	let reply;
	try {
		reply = decode(text || '{}');
	} catch {
		// A proxy's error or log-in page, which must not pass for success even with a 200.
	}
	if (response.ok && reply) return reply;
	const { error = `the hub's answer (HTTP ${response.status}) cannot be read`, code, reason } = reply ?? {};
	const message = error[0].toUpperCase() + error.slice(1).replace(/\.?$/, '.');
	throw Object.assign(new Error(message), { http: response.status, code, reason });
}

/** @type {(path: string, query?: Record<string, unknown>) => Promise<any>} Empty parameters are left out. */
export const get = (path, query) => call('GET', query ? `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}` : path);

/** @type {(path: string, body?: object) => Promise<any>} */
export const post = (path, body) => call('POST', path, JSON.stringify(body));

const address = (id) => `api/tool-approvals/${encodeURIComponent(id)}`;

/** @type {(id: string) => Promise<HubRequest>} Reads one request. */
export const getRequest = (id) => get(address(id));

/** @type {(id: string) => Promise<Parts>} */
export const getParts = (id) => get(`${address(id)}/parts`);

/** @type {(query: Record<string, unknown>) => Promise<RequestPage>} Reads one page of requests. */
export const listRequests = (query) => get('api/tool-approvals', query);

/**
 * @param {string} id
 * @param {'approve' | 'reject' | 'withdraw'} verb
 * @param {Decision} decision
 * @returns {Promise<unknown>}
 */
export function decide(id, verb, { args, ...decision }) {
	const body = JSON.stringify(decision);
	// Spliced in as text, so that no number in it is ever a JavaScript number.
	return call('POST', `${address(id)}/${verb}`, args ? `${body.slice(0, -1)},"args":${args}}` : body);
}

/**
 * Picks the later of two copies of one request.
 * @param {HubRequest | undefined} held
 * @param {HubRequest} arrived
 * @returns {HubRequest}
 */
export function later(held, arrived) {
	const stale = held && (held.revision > arrived.revision || (held.status !== 'pending' && arrived.status === 'pending'));
	return stale ? held : arrived;
}
