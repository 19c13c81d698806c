// The list of grants. While it is open rows are only added, so a Revoke button never moves.
import { moment } from './clock.js';
import { button, enable, fill, h } from './dom.js';
import { call } from './hub.js';
import { exact, line } from './reveal.js';
import { href } from './route.js';
import { frame } from './view.js';
import { readsOnly } from './viewer.js';

function scope({ scope: kind, session, runId }) {
	if (kind === 'session') return [' in session ', h('code', line(session ?? ''))];
	return kind === 'run' && [' in run ', h('code', line(runId ?? ''))];
}

/** @returns {View} */
export function create() {
	const buttons = new Map();
	const rows = h('div');
	const note = h('p.muted', { role: 'status' });
	let reads = 0;

	function retire(node, label) {
		if (node.ariaDisabled === 'true') return;
		node.textContent = label;
		node.hidden = false;
		enable(node, false);
	}

	function add(grant) {
		const problem = h('p.problem', { role: 'alert' });
		const revoke = button('.revoke', 'Revoke', async () => {
			try {
				await call('DELETE', `api/grants/${encodeURIComponent(grant.id)}`);
				enable(revoke, false);
				revoke.textContent = 'Revoked';
			} catch (error) {
				fill(problem, line(error.message));
			}
		});
		revoke.hidden = readsOnly();
		buttons.set(grant.id, revoke);
		rows.append(h('div.item.grant', h('div',
			h('p', h('b', grant.tool ? line(grant.tool) : 'Any call'), ' from ', h('b', line(grant.agentName || 'any agent')), scope(grant)),
			grant.summary && h('p', h('code', exact(grant.summary))),
			h('p.muted', 'By ', line(grant.createdBy), ', ', moment(grant.createdAt), ' · until ', grant.expiresAt ? moment(grant.expiresAt) : 'revoked',
				grant.source && [' · ', h('a', { href: href({ request: grant.source }) }, 'the request')]),
			problem), revoke));
	}

	async function reload() {
		const read = ++reads;
		try {
			const { grants } = await call('GET', 'api/grants');
			if (read !== reads) return;
			const current = new Set(grants.map(({ id }) => id));
			for (const [id, node] of buttons) if (!current.has(id)) retire(node, 'Ended');
			grants.filter(({ id }) => !buttons.has(id)).forEach(add);
			fill(note, !buttons.size && 'There are none. Choose Remember before you approve a request to make one.');
		} catch (error) {
			fill(note, line(error.message));
		}
	}

	function enter() {
		buttons.clear();
		fill(rows);
		return reload();
	}

	const intro = h('p.muted', 'A grant approves calls without asking. It never overrides a deny rule or a quorum.');
	return { node: frame(h('h1', 'Grants'), intro, rows, note), enter, reload };
}
