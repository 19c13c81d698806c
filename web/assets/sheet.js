// The frame around what is being decided: it scrolls, and the buttons below it do not.
import { h } from './dom.js';

// Long enough that a click meant for the last request misses this one.
const ARM_MS = 400;

/**
 * @param {{head: Child, calls: Child, aside?: Child, foot: Child}} parts
 * @param {() => void} changed called when armed changes
 * @returns {{node: HTMLElement, armed: boolean, enter: () => void}} call enter whenever new content comes on screen
 */
export function createSheet({ head, calls, aside, foot }, changed) {
	const end = h('div.end');
	const more = h('p.more', { hidden: '' }, 'Continues below ↓');
	const scroller = h('div.scroller', { tabindex: 0, role: 'region', 'aria-label': 'Details' },
		h('div.page', h('div.head', head), h('div.calls', calls, end), aside));
	// Scroll bars are often invisible, and the dangerous part of a command can be its last line.
	new IntersectionObserver((entries) => {
		more.hidden = entries.at(-1).isIntersecting;
	}, { root: scroller, rootMargin: '10000000px 0px 12px' }).observe(end);

	let timer;
	const sheet = {
		node: h('div.sheet', scroller, h('div.foot', more, foot)),
		armed: false,
		enter() {
			sheet.armed = false;
			scroller.scrollTop = 0;
			// Only where nothing but unchanged lines would be scrolled past.
			const change = scroller.querySelector('.body > .call:first-child > .panel:first-child :is(ins, del)');
			if (change?.getBoundingClientRect().top > scroller.getBoundingClientRect().bottom - 60) change.scrollIntoView({ block: 'center' });
			changed();
			clearTimeout(timer);
			timer = setTimeout(() => {
				sheet.armed = true;
				changed();
			}, ARM_MS);
		},
	};
	return sheet;
}
