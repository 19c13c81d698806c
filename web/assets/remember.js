// The choices for "approve and remember".
import { h } from './dom.js';

const DURATIONS = [['1h', '1 hour'], ['8h', '8 hours'], ['24h', '1 day'], ['168h', '7 days'], ['720h', '30 days']];

/**
 * Makes the form, hidden.
 * @param {HubRequest} request
 * @returns {{node: HTMLElement, read: () => {scope: string, for: string} | undefined}} read gives nothing while it is hidden
 */
export function createRemember(request) {
	const select = (name, label, options) => h('select', { name, 'aria-label': label },
		options.filter(Boolean).map(([value, text]) => h('option', { value }, text)));
	const scope = select('scope', 'Scope', [request.session && ['session', 'in this session'], ['agent', 'from this agent']]);
	const time = select('for', 'Duration', DURATIONS);
	time.value = '8h';
	const node = h('p.remembering', { hidden: '' }, h('span', 'Also approve this exact call '), scope, ' for ', time);
	return { node, read: () => (node.hidden ? undefined : { scope: scope.value, for: time.value }) };
}
