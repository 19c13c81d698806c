// Times, by the hub's clock: a laptop's may be minutes off.
import { h } from './dom.js';

const URGENT_MS = 60_000;
const DATE = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', hour: 'numeric', minute: '2-digit' });
const FAR_MS = 180 * 86_400_000;
const FAR_DATE = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });
let skew = 0;

/** @param {string} time the hub's present time */
export function setClock(time) {
	skew = Date.parse(time) - Date.now();
}

/**
 * A length of time in its two largest units, or in only one if brief.
 * @param {number} ms
 * @param {boolean} [brief]
 * @returns {string}
 */
export function duration(ms, brief = false) {
	const s = Math.max(0, Math.floor(ms / 1000));
	const parts = [[Math.floor(s / 86400), 'd'], [Math.floor(s / 3600) % 24, 'h'], [Math.floor(s / 60) % 60, 'm'], [s % 60, 's']];
	while (parts.length > 1 && parts[0][0] === 0) parts.shift();
	return parts.slice(0, brief ? 1 : 2).map((part) => part.join('')).join(' ');
}

function tick(node) {
	const left = Date.parse(node.dateTime) - Date.now() - skew;
	const text = `${duration(left, node.matches('.brief'))} left`;
	if (node.textContent === text) return;
	node.textContent = text;
	node.classList.toggle('urgent', left < URGENT_MS);
}

setInterval(() => document.hidden || document.querySelectorAll('.countdown').forEach(tick), 1000);

/**
 * The time left, which keeps itself current.
 * @param {string} deadline
 * @param {boolean} [brief]
 * @returns {HTMLElement}
 */
export function countdown(deadline, brief = false) {
	const node = h(brief ? 'time.countdown.brief' : 'time.countdown', { datetime: deadline });
	tick(node);
	return node;
}

/** @type {(time: string) => HTMLElement} A moment in local time, with the exact one as its tooltip. */
export const moment = (time) => h('time', { datetime: time, title: time }, (Math.abs(Date.parse(time) - Date.now()) > FAR_MS ? FAR_DATE : DATE).format(new Date(time)));
