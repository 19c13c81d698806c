// The bar across the top, the tab's title and passing messages.
import { $, fill } from './dom.js';
import { line } from './reveal.js';

const STATES = { connecting: 'Connecting…', live: 'Live', down: 'Offline. Retrying…', paused: 'Paused' };
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact' });
const TOAST_MS = 4000;
let toastTimer;

/** @param {{view: string, total: number, state: Connection}} status */
export function showStatus({ view, total, state }) {
	// A count that may be out of date would be taken for the truth.
	const prefix = { down: '(offline) ', live: total > 0 && `(${total}) ` }[state] || '';
	document.title = `${prefix}Signoff`;
	document.body.dataset.state = state;
	if ($('state').textContent !== STATES[state]) $('state').textContent = STATES[state];
	$('count').textContent = COMPACT.format(total);
	$('count').classList.toggle('some', total > 0);
	for (const link of document.querySelectorAll('.bar a')) link.ariaCurrent = link.id === `to-${view}` ? 'page' : null;
}

/**
 * Shows a short message for a moment.
 * @param {string} text
 */
export function say(text) {
	fill($('toast'), line(text));
	clearTimeout(toastTimer);
	toastTimer = setTimeout(() => fill($('toast')), TOAST_MS);
}
