// The parts of a request that every view of it shares.
import { argumentsOf, showCall } from './call.js';
import { countdown } from './clock.js';
import { h } from './dom.js';
import { pretty } from './json.js';
import { diffPanel } from './panel.js';
import { cutCommand } from './parts.js';
import { block, line } from './reveal.js';
import { badge } from './verdict.js';
import { me } from './viewer.js';

/** @type {(request: HubRequest) => HTMLElement} The time left, or else the status. */
export const standing = (request) => (request.status === 'pending' ? countdown(request.expiresAt) : badge(request));

/** @type {(request: HubRequest) => Child} Why it needs approval. An agent's words must never pass for the hub's. */
export const why = ({ message, agentMessage }) => (message === agentMessage ? 'The agent asked for approval' : block(message));

/**
 * The call that would run and, after an edit, how it differs from what the agent sent.
 * @param {HubRequest} request
 * @returns {Child}
 */
export function showRequest(request) {
	const { context, approvedContext, editedBy = 'a reviewer' } = request;
	const call = showCall(argumentsOf(request), request);
	if (me.name) cutCommand(call, request);
	return [
		approvedContext && h('p.edited', 'Edited by ', h('b', line(editedBy)), '. This replaces what the agent sent.'),
		call,
		approvedContext && diffPanel('changes to what the agent sent', pretty(context), pretty(approvedContext)),
	];
}
