// What is known about a request, apart from its arguments.
import { moment } from './clock.js';
import { h } from './dom.js';
import { block, line } from './reveal.js';
import { runHref } from './route.js';

const KINDS = new Map([
	['tool_call', 'Tool call'],
	['cost_threshold', 'Cost threshold'],
	['destructive_op', 'Destructive operation'],
	['target_environment', 'Target environment'],
	['custom', 'Custom'],
]);

const EFFECTS = new Map([
	['read_only', 'Only reads'],
	['deletes_files', 'Deletes files'],
	['discards_work', 'Discards work'],
	['rewrites_remote', 'Rewrites a remote'],
	['destroys_data', 'Destroys data'],
	['changes_infra', 'Changes infrastructure'],
	['publishes', 'Publishes'],
	['runs_download', 'Runs a download'],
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
 * @returns {HTMLElement}
 */
export function facts(request, presence) {
	const code = (text) => text && h('code', line(text));
	const linked = presence && request.status === 'pending';
	const rows = [
		['Agent', [h('b', line(request.agentName)), presence]],
		['Host', request.agentHost && line(request.agentHost)],
		['Subagent', code(request.subagent)],
		['Not run as approved', request.mismatch && h('b.bad', line(request.mismatch))],
		['Rule', code(ruleOf(request)) || 'None named'],
		['Effects', request.effects && line(request.effects.map((effect) => EFFECTS.get(effect) ?? effect).join(', '))],
		['Kind', line(KINDS.get(request.kind) ?? request.kind)],
		['Track record of this call', record(request.trackRecord)],
		['The agent says (unverified)', request.agentMessage && h('span.said', block(request.agentMessage))],
		['Run', request.runId && (linked ? h('a', { href: runHref(request) }, code(request.runId)) : code(request.runId))],
		['Session', code(request.session)],
		['Crew', code(request.crewId)],
		['Mission', code(request.missionId)],
		['Mode', request.mode !== 'sync' && code(request.mode)],
		['Asked', moment(request.requestedAt)],
		['Identity', request.agentDid && h('code.muted', line(request.agentDid))],
		['Request', h('code.muted', request.id)],
	];
	return h('dl.facts', rows.map(([name, content]) => content && h('div', h('dt', name), h('dd', content))));
}
