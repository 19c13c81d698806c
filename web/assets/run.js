// Several requests of one run, shown in full and approved together.
import { button, count, enable, fill, h } from './dom.js';
import { ruleOf } from './facts.js';
import { later } from './hub.js';
import { showRequest, standing, why } from './request.js';
import { line } from './reveal.js';
import { href } from './route.js';
import { votes } from './routing.js';
import { createSheet } from './sheet.js';
import { canApprove, readsOnly } from './viewer.js';

// More than anyone reads in one go.
const MAX_SHOWN = 20;

function card(request) {
	const state = h('span.state');
	const { rejected } = request.trackRecord;
	const node = h('div.card',
		h('div.head', h('h2', h('a', { href: href({ request: request.id }) }, line(request.tool))), state,
			h('p.why', why(request), request.rule && [' · ', h('code', line(ruleOf(request)))], rejected > 0 && [' · ', h('b.bad', `rejected ${count(rejected, 'time')} before`)],
				request.whyNot && [' · ', line(request.whyNot)])),
		showRequest(request));
	return { node, state, request, digest: request.digest };
}

/**
 * Makes the view of a run. What arrives later stays out of it until the reviewer asks.
 * @param {Route} route
 * @param {RunHost} host
 * @returns {View}
 */
export function createRun({ run, agent }, { pending, approve, tools }) {
	let cards = [];
	let busy = false;
	const body = h('div.body');
	const problem = h('p.problem', { role: 'alert' });
	const others = h('span');
	const latest = button('', 'Show the latest', load);
	const notice = h('p.others', others, latest);
	const all = button('.primary.approve.all', '', submit);
	const sheet = createSheet({
		head: [h('h1', 'Run ', line(run)), h('p.why', h('b', line(agent))), h('div.tools', tools)],
		calls: body,
		foot: [problem, notice, !readsOnly() && h('div.controls', h('span.muted.grow', 'Covers only the calls shown here.'), all)],
	}, refresh);

	const covered = ({ request, digest }) => request.status === 'pending' && request.digest === digest && canApprove(request);

	function refresh() {
		for (const { request, digest, state } of cards) {
			const tally = request.status === 'pending' && votes(request);
			fill(state, request.digest === digest ? [tally && `${tally} · `, standing(request)] : h('span.badge.failed', 'Edited since'));
		}
		const left = pending().filter(({ id, digest }) => !cards.some((shown) => shown.request.id === id && shown.digest === digest)).length;
		notice.hidden = left === 0;
		others.textContent = `Not included: ${count(left, 'other request')} of this run. `;
		const n = cards.filter(covered).length;
		all.textContent = n > 1 ? `Approve these ${n}` : ['Nothing to approve', 'Approve this one'][n];
		enable(all, n > 0 && sheet.armed && !busy);
		enable(latest, !busy);
	}

	function load() {
		if (busy) return;
		cards = pending().sort((a, b) => canApprove(b) - canApprove(a)).slice(0, MAX_SHOWN).map(card);
		fill(body, cards.length ? cards.map(({ node }) => node) : h('p.muted', 'No request of this run is in the loaded part of the queue.'));
		fill(problem);
		sheet.enter();
	}

	async function submit() {
		busy = true;
		fill(problem);
		refresh();
		const errors = [];
		// In order, since a later call of a run may count on an earlier one.
		for (const { request, digest } of cards.filter(covered)) {
			await approve(request.id, { digest }).catch((error) => errors.push(error.message));
		}
		if (errors.length) fill(problem, `${count(errors.length, 'approval')} failed. `, line([...new Set(errors)].join(' ')));
		busy = false;
		refresh();
	}

	function update(request) {
		const shown = cards.find((entry) => entry.request.id === request.id);
		if (shown) shown.request = later(shown.request, request);
		if (request.runId === run) refresh();
	}

	return { node: sheet.node, enter: load, update, ids: () => cards.map(({ request }) => request.id) };
}
