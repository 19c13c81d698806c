// The figures above the activity: calls and prompts by day, and the rules that ask most.
import { duration } from './clock.js';
import { count, h } from './dom.js';
import { ruleOf } from './facts.js';
import { line } from './reveal.js';
import { href } from './route.js';

const DAY = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', timeZone: 'UTC' });
const date = ({ day }) => DAY.format(new Date(day));

// Each has its own scale: prompts are often under one call in a hundred.
function chart({ byDay, total }, noun, note) {
	const key = `${noun}s`;
	const most = byDay.reduce((best, day) => (day[key] > best[key] ? day : best));
	const bars = byDay.map((day) => {
		const bar = h('i');
		bar.style.height = day[key] ? `${Math.max(4, (100 * day[key]) / most[key])}%` : 0;
		return h('span', { title: `${date(day)}: ${count(day[key], noun)}` }, bar);
	});
	return h(`div.chart.${key}`, h('h2', count(total[key], noun)), h('p.muted', note),
		h('div.bars', { role: 'img', 'aria-label': `By day. The most was ${count(most[key], noun)}, on ${date(most)}.` }, bars),
		h('p.muted.axis', h('span', date(byDay[0])), h('span', date(byDay.at(-1)))));
}

/** @type {(stats: any, days: string) => Child} Takes a wire.Stats. */
export function showStats(stats, days) {
	const { denied, timeToDecision } = stats.total;
	const asking = stats.byRule.filter(({ prompts }) => prompts).slice(0, 5);
	const name = (row) => (row.rule ? h('a', { href: href({ view: 'activity', days, rule: row.ruleName ?? row.rule }) }, line(ruleOf(row))) : 'No rule');
	return stats.byDay.length > 0 && [
		chart(stats, 'call', `${denied.toLocaleString('en')} blocked`),
		chart(stats, 'prompt', timeToDecision ? `Half decided within ${duration(timeToDecision.medianMs)}` : 'None decided'),
		asking.length > 0 && h('table', h('tr', ['Rules that ask most', 'Asked', 'Yes', 'No'].map((text) => h('th', text))),
			asking.map((row) => h('tr', h('td', name(row)), [row.prompts, row.approvals, row.rejections].map((n) => h('td', n.toLocaleString('en')))))),
	];
}
