// Every call that policy judged, and why it went as it did.
import { showCall, summarize } from './call.js';
import { moment } from './clock.js';
import { button, fill, h } from './dom.js';
import { showEffects } from './effects.js';
import { ruleOf } from './facts.js';
import { get } from './hub.js';
import { outcome } from './recent.js';
import { block, line } from './reveal.js';
import { href, replaceRoute } from './route.js';
import { showStats } from './stats.js';
import { choice, frame, heading, poll } from './view.js';

const PAGE = 50;
const SEARCH_MS = 250;
const DAYS = ['1', '7', '30', '90'];
const VERDICTS = [['', 'Any verdict'], ['deny', 'Blocked'], ['ask', 'Asked'], ['watch', 'Watched'], ['allow', 'Allowed']];
const KINDS = { preview: 'A preview, which ran nothing. ', scan: 'A scan of the tool\'s output. ' };

function row(call) {
	const { tool, args, agent, message, approvalId } = call;
	const more = () => h('div.call', showCall(args, call), h('p.muted', KINDS[call.kind], call.masked && 'Secrets are masked. ', call.cut && 'Long values are cut. ',
		call.verdict !== 'deny' && message && [block(message), ' '], approvalId && h('a', { href: href({ request: approvalId }) }, 'Open the request')));
	const node = h('details.entry', { toggle: () => node.children.length > 1 || node.append(more()) }, h('summary',
		outcome(call), h('code', summarize(tool, args)), moment(call.time),
		h('span.about', line(`${agent} · ${tool}`), call.rule && line(` · ${ruleOf(call)}`), call.effects?.length > 0 && ' · ', showEffects(call.effects)),
		call.verdict === 'deny' && message && h('span.about.bad', line(message))));
	return node;
}

/** @type {(route: Route) => View} */
export function create(route) {
	const box = (label, name, type) => h('input', { name, type, value: route[name], placeholder: label, list: type ? undefined : `${name}-names`, 'aria-label': label, autocomplete: 'off', autocapitalize: 'off' });
	const period = choice('Period', 'days', DAYS.map((n) => [n, n === '1' ? 'Last day' : `Last ${n} days`]), DAYS.includes(route.days) ? route.days : '30');
	const controls = [box('Search', 'q', 'search'), choice('Verdict', 'verdict', VERDICTS, route.verdict), box('Agent', 'agent'), box('Rule', 'rule')];
	const figures = h('div.figures');
	const names = h('div', { hidden: '' });
	const scope = h('p.muted.scope', 'The figures above count all calls, not only these.');
	const rows = h('div.entries');
	const note = h('p.muted', { role: 'status' });
	const older = button('.older', 'Show older calls', read, { hidden: '' });
	const newer = button('.quiet.newer', 'Show newer calls', enter, { hidden: '' });
	let query, cursor, newest, timer, missed;

	function explain(error) {
		// Calls that are already listed stay, and Show older calls tries again.
		missed ||= (error.http === 0 || error.http >= 500) && !cursor;
		return line(error.message);
	}

	async function read() {
		const mine = query;
		const wanted = rows.children.length + PAGE;
		older.hidden = true;
		fill(note, 'Searching…');
		try {
			do {
				const page = await get('api/activity', { ...mine, limit: PAGE, cursor });
				if (mine !== query || !node.isConnected) return;
				newest ??= page.calls[0];
				rows.append(...page.calls.map(row));
				cursor = page.nextCursor;
				fill(note, !cursor && [!newest && ['Nothing found. ', (mine.agent || mine.rule) && 'Agent and Rule take a whole name. '],
					page.keptSince && ['The hub keeps calls since ', moment(page.keptSince), '.']]);
			} while (cursor && rows.children.length < wanted);
		} catch (error) {
			if (mine !== query) return;
			fill(note, explain(error));
		}
		older.hidden = !cursor;
	}

	function search() {
		if (!node.isConnected) return;
		const filters = Object.fromEntries(controls.map(({ name, value }) => [name, value.trim()]));
		if (query) replaceRoute({ view: 'activity', days: period.value, ...filters });
		query = { ...filters, since: `${period.value}d` };
		cursor = newest = undefined;
		newer.hidden = true;
		scope.hidden = !Object.values(filters).some(Boolean);
		fill(rows);
		read();
	}

	function offerNames({ byAgent, byRule }) {
		const list = (id, values) => h('datalist', { id }, [...new Set(values)].map((value) => value && h('option', { value })));
		fill(names, list('agent-names', byAgent.map(({ agent }) => agent)), list('rule-names', byRule.map(({ rule, ruleName }) => ruleName ?? rule)));
	}

	async function enter() {
		missed = false;
		search();
		const days = period.value;
		const content = await get('api/stats', { since: `${days}d`, tz: Intl.DateTimeFormat().resolvedOptions().timeZone })
			.then((stats) => {
				offerNames(stats);
				return showStats(stats, days);
			}, (error) => h('p.problem', explain(error)));
		if (days === period.value) fill(figures, content);
	}

	function searchSoon() {
		clearTimeout(timer);
		timer = setTimeout(search, SEARCH_MS);
	}

	period.addEventListener('input', enter);
	const node = frame(heading(h('h1', 'Activity'), newer, period), figures, h('div.filters', { role: 'search', 'aria-label': 'Calls', input: searchSoon }, controls),
		names, scope, rows, note, older);
	poll(node, async () => {
		if (missed) await enter();
		const mine = query;
		const page = newer.hidden && (await get('api/activity', { ...mine, since: newest?.time ?? '1m', limit: 1 }).catch(() => {}));
		if (mine === query && page?.calls?.length && page.calls[0].id !== newest?.id) newer.hidden = false;
	});
	return { node, enter };
}
