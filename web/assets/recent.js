// Calls that policy judged, and those that an agent made just before a request.
import { summarize } from './call.js';
import { duration } from './clock.js';
import { fill, h } from './dom.js';
import { get } from './hub.js';
import { line } from './reveal.js';
import { href } from './route.js';

const SHOWN = 5;

/** @type {(call: Call) => HTMLElement} What came of a call, in a word or two. */
export function outcome({ verdict, waived, grantId, approvalId }) {
	if (grantId) return h('span.badge', 'By grant');
	if (approvalId || verdict === 'ask') return h('span.badge.failed', waived && !approvalId ? 'Would ask' : 'Asked');
	if (verdict === 'deny') return h('span.badge.rejected', waived ? 'Would block' : 'Blocked');
	return h('span.badge', verdict === 'watch' ? 'Watched' : 'Allowed');
}

/** @type {(request: HubRequest) => HTMLElement} Empty until the hub answers. */
export function recent({ id, agentName: agent, requestedAt }) {
	const node = h('div.recent');
	const row = (call) => h('li', call.approvalId ? h('a', { href: href({ request: call.approvalId }) }, outcome(call)) : outcome(call), h('code', h('span.muted', line(call.tool), ' '), summarize(call.tool, call.args)),
		h('time.muted', { title: call.time }, `${duration(Date.parse(requestedAt) - Date.parse(call.time), true)} before`));
	get('api/activity', { agent, kind: 'call', until: requestedAt, limit: SHOWN + 1 }).then(({ calls }) => {
		const before = calls.filter(({ approvalId }) => approvalId !== id).slice(0, SHOWN);
		fill(node, before.length > 0 && [h('h2', 'What this agent did just before', h('a', { href: href({ view: 'activity', agent }) }, 'All its activity')), h('ol', before.map(row))]);
	}, () => fill(node, h('p.muted', 'What this agent did before cannot be read now.')));
	return node;
}
