// Who must approve a request, and who has.
import { moment } from './clock.js';
import { h } from './dom.js';
import { line } from './reveal.js';
import { hasVoted } from './viewer.js';

/** @type {(request: HubRequest) => string | false} As "1 of 2", if it needs several. */
export const votes = ({ required, approvals, approvedBy = [], demands }) => required > 1 && `${approvals ?? (demands ? 0 : approvedBy.length)} of ${required}`;

/** @type {(request: HubRequest) => Child} A line for each rule's demand. */
export function demandsOf({ demands, status, requestedBy, agentName }) {
	const names = (list) => line(list?.map((name) => (name === 'requester' ? requestedBy ?? agentName : name)).join(' or ') ?? 'any admin');
	return demands?.map(({ reviewers, count, metBy = [], escalation: next }) => h('p.demand',
		count > 1 && `${count} from `, names(reviewers),
		metBy.length > 0 && h('b.good', ' ✓ ', line(metBy.join(', '))),
		next?.escalatedAt ? h('span', 'Escalated to ', names(next.to))
			: next && status === 'pending' && metBy.length < count && h('span.muted', 'From ', moment(next.at), ' also ', names(next.to))));
}

/** @type {(request: HubRequest) => Child} What a pending request waits for. */
export function awaited(request) {
	const { required, approvedBy = [], demands, waitingFor, unapprovable, whyNot } = request;
	const sentence = (text) => line(text[0].toUpperCase() + text.slice(1));
	const tally = votes(request);
	return [
		tally && h('p.quorum', h('progress', { max: required, value: parseInt(tally, 10), 'aria-label': 'Approvals' }),
			h('b', `${tally} approvals`), approvedBy.length > 0 && [' · ', line(approvedBy.join(', '))]),
		unapprovable ? h('p.warning', sentence(unapprovable))
			: whyNot && !hasVoted(request) ? h('p.muted', sentence(whyNot)) : demands && waitingFor && h('p.muted', 'Waiting for ', line(waitingFor)),
	];
}
