// What is known about a request, apart from its arguments.
import { moment } from './clock.js';
import { h } from './dom.js';
import { showEffects } from './effects.js';
import { line, prose } from './reveal.js';
import { runHref } from './route.js';
import { demandsOf } from './routing.js';

const KINDS = new Map([
	['tool_call', 'Tool call'],
	['cost_threshold', 'Cost threshold'],
	['destructive_op', 'Destructive operation'],
	['target_environment', 'Target environment'],
	['custom', 'Custom'],
]);

/**
 * @param {HubRequest} request
 * @returns {string} the policy that asked, and its rule if that has a name
 */
export const ruleOf = ({ rule, ruleName }) => [rule, ruleName].filter(Boolean).join(' / ');

function record({ approved, rejected }) {
	if (!approved && !rejected) return 'Never decided before';
	return [`${approved} approved, `, h(rejected ? 'b.bad' : 'span', `${rejected} rejected`)];
}

/**
 * @param {HubRequest} request
 * @param {HTMLElement} [presence] whether the agent is connected; a signed link has none, and no run to link to
 * @returns {Child} the rows of a list of terms
 */
export function facts(request, presence) {
	const code = (text) => text && h('code', line(text));
	const linked = presence && request.status === 'pending';
	const rows = [
		['Agent', [h('b', line(request.agentName)), presence]],
		['Acting for', request.requestedBy && line(request.requestedBy)],
		['Who must approve', (request.demands || request.noSelfApproval) && [demandsOf(request), request.noSelfApproval && h('p.muted', 'Not whoever asked')]],
		['Host', request.agentHost && line(request.agentHost)],
		['Subagent', code(request.subagent)],
		['Not run as approved', request.mismatch && h('b.bad', line(request.mismatch))],
		['Rule', code(ruleOf(request)) || 'None named'],
		['Effects', showEffects(request.effects)],
		['Kind', line(KINDS.get(request.kind) ?? request.kind)],
		['Track record of this call', record(request.trackRecord)],
		['The agent says (unverified)', request.agentMessage && h('span.said', prose(request.agentMessage))],
		['Run', request.runId && (linked ? h('a', { href: runHref(request) }, code(request.runId)) : code(request.runId))],
		['Session', code(request.session)],
		['Crew', code(request.crewId)],
		['Mission', code(request.missionId)],
		['Mode', request.mode !== 'sync' && code(request.mode)],
		['Asked', moment(request.requestedAt)],
		['Identity', request.agentDid && h('code.muted', line(request.agentDid))],
		['Request', h('code.muted', request.id)],
	];
	return rows.map(([name, content]) => content && h('div', h('dt', name), h('dd', content)));
}
