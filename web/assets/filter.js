// Which pending requests the queue lists, and in what order.
import { argumentsOf } from './call.js';
import { $, fill, h } from './dom.js';
import { inWords } from './effects.js';
import { pretty } from './json.js';
import { escapeHidden } from './reveal.js';
import { canApprove } from './viewer.js';

const texts = new WeakMap();
const fold = (text) => text.normalize('NFKC').toLowerCase();

function textOf(request) {
	const { tool, agentName, requestedBy, runId, rule, ruleName, message, agentMessage, workingDir, effects = [] } = request;
	if (!texts.has(request)) {
		const args = pretty(argumentsOf(request)).replace(/\\(["\\])/g, '$1');
		texts.set(request, fold([tool, agentName, requestedBy, runId, rule, ruleName, message, agentMessage, workingDir, effects.map(inWords), args].join('\n')));
	}
	return texts.get(request);
}

// A short word, such as "db" or "42", is in many ids by chance.
const holds = (request, word) => textOf(request).includes(word) || (word.length >= 6 && request.id.includes(word));

function offer(select, values, label) {
	const chosen = select.value;
	const wanted = [...new Set([...values, chosen])].filter(Boolean).sort();
	const [any, ...held] = select.options;
	if (held.map(({ value }) => value).join('\n') === wanted.join('\n')) return;
	fill(select, any, wanted.map((value) => h('option', { value }, label(value))));
	select.value = chosen;
}

/** @type {() => boolean} Whether any request may be left out. */
export const filtering = () => Boolean($('find').value || $('mine').checked || $('agent').value || $('effect').value);

/** @type {() => boolean} */
export const byTimeLeft = () => $('order').value === 'left';

/**
 * Applies the controls above the queue, and keeps their choices current.
 * @param {HubRequest[]} requests oldest first
 * @returns {HubRequest[]}
 */
export function arrange(requests) {
	offer($('agent'), requests.map(({ agentName }) => agentName), escapeHidden);
	offer($('effect'), requests.flatMap(({ effects }) => effects ?? []), inWords);
	const [words, agent, effect] = [fold($('find').value).match(/\S+/g) ?? [], $('agent').value, $('effect').value];
	const shown = requests.filter((request) => (!agent || request.agentName === agent) && (!effect || request.effects?.includes(effect))
		&& (!$('mine').checked || canApprove(request)) && words.every((word) => holds(request, word)));
	if (byTimeLeft()) return shown.sort((a, b) => Date.parse(a.expiresAt) - Date.parse(b.expiresAt));
	return $('order').value === 'newest' ? shown.reverse() : shown;
}
