// Whether agents are connected. No event says so, so the page asks while one is on screen.
import { moment } from './clock.js';
import { fill, h } from './dom.js';
import { call } from './hub.js';

const POLL_MS = 10_000;
const FRESH_MS = 2000;
let agents;
let askedAt = -Infinity;
let soon;

function paint(node) {
	const agent = agents?.find(({ name }) => name === node.dataset.agent);
	node.classList.toggle('connected', Boolean(agent?.connected));
	if (agent?.paused) fill(node, 'Paused, so nothing runs');
	else if (!agents) fill(node, 'Connection unknown');
	else if (!agent) fill(node, 'Not seen yet');
	else fill(node, agent.connected ? 'Connected' : ['Last seen ', moment(agent.lastSeen)]);
}

async function poll() {
	soon = undefined;
	if (document.hidden || !document.querySelector('.presence')) return;
	askedAt = performance.now();
	agents = (await call('GET', 'api/agents').catch(() => ({}))).agents;
	document.querySelectorAll('.presence').forEach(paint);
}

setInterval(poll, POLL_MS);

/**
 * A line about one agent's connection, which keeps itself current.
 * @param {string} name
 * @returns {HTMLElement}
 */
export function presence(name) {
	const node = h('span.presence', { 'data-agent': name });
	paint(node);
	soon ??= setTimeout(poll, Math.max(0, askedAt + FRESH_MS - performance.now()));
	return node;
}
