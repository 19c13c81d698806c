// Words for where a request stands.
import { duration, moment } from './clock.js';
import { h } from './dom.js';
import { block, line, prose } from './reveal.js';
import { awaited } from './routing.js';

const capital = (word) => word[0].toUpperCase() + word.slice(1);

/**
 * A settled request's status, or how its run ended, in a word or two.
 * @param {HubRequest} request
 * @returns {HTMLElement}
 */
export function badge({ status, outcome, withdrawnAt }) {
	if (withdrawnAt) return h('span.badge.failed', 'Withdrawn');
	if (outcome) return outcome.ok ? h('span.badge.approved', 'Ran') : h('span.badge.failed', 'Run failed');
	return h(`span.badge.${status}`, capital(status));
}

/**
 * Everyone whose approval counted, or else whoever settled the request.
 * @param {HubRequest} request
 * @returns {string | undefined}
 */
export function deciders({ status, approvedBy = [], decidedBy }) {
	return status === 'approved' && approvedBy.length > 1 ? approvedBy.join(', ') : decidedBy;
}

function withdrawal({ withdrawnAt, withdrawnBy, withdrawReason }) {
	return [
		h('p', h('b.withdrawn', 'Withdrawn', withdrawnBy && [' by ', line(withdrawnBy)]), ' · ', moment(withdrawnAt), '. The agent can no longer claim this approval.'),
		withdrawReason && h('p.said', prose(withdrawReason)),
	];
}

function ending({ outcome, claimedAt }) {
	if (!outcome) return claimedAt ? 'The agent started the run and has reported no result.' : 'The agent has not claimed this approval.';
	const took = outcome.durationMs < 1000 ? `${outcome.durationMs} ms` : duration(outcome.durationMs);
	if (outcome.ok) return `The agent reports that it ran in ${took}.`;
	return [`The agent reports that it failed after ${took}`, outcome.error ? [': ', h('code', block(outcome.error))] : '.'];
}

/**
 * Who decided and how the run ended, or what the request still waits for.
 * @param {HubRequest} request
 * @returns {Child}
 */
export function verdict(request) {
	const { status, decidedAt, reason, grantId, withdrawnAt } = request;
	if (status === 'pending') return awaited(request);
	const names = deciders(request);
	const by = names && status !== 'expired' && [' by ', line(names)];
	return h(`div.verdict.${withdrawnAt ? 'undone' : status}`,
		h('p', h('b', capital(status), by), grantId && ' through a grant', decidedAt && [' · ', moment(decidedAt)]),
		reason && h('p.said', prose(reason)),
		// A signed link hears no more after its own decision.
		withdrawnAt ? withdrawal(request) : status === 'approved' && decidedAt && h('p', ending(request)));
}
