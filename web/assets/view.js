// What the views that fill the window share. Their styles load with them.
import { button, enable, fill, h } from './dom.js';
import { line } from './reveal.js';

const POLL_MS = 5000;

await new Promise((done) => document.head.append(h('link', { rel: 'stylesheet', href: 'assets/views.css', load: done, error: done })));

/** @type {(...content: Child[]) => HTMLElement} */
export const frame = (...content) => h('div.scroller', { tabindex: 0, role: 'region', 'aria-label': 'Details' }, h('div.text.view', content));

/** @type {(title: HTMLElement, ...actions: Child[]) => HTMLElement} */
export const heading = (title, ...actions) => h('div.heading', title, actions);

/** @type {(about: Child, ...actions: Child[]) => HTMLElement} One row of a list. */
export const item = (about, ...actions) => h('div.item', h('div', about), h('span.heading', actions));

/** @type {(label: string, name: string, value?: string) => HTMLElement} */
export const textBox = (label, name, value) => h('label', label, h('input', { name, value, autocomplete: 'off', autocapitalize: 'off' }));

/** @type {(label: string, name: string, options: string[][], chosen?: string) => HTMLElement} Each option is a value and its words. */
export const choice = (label, name, options, chosen) => h('select', { name, 'aria-label': label },
	options.map(([value, text]) => h('option', { value, selected: value === chosen ? '' : undefined }, text)));

/** @type {(text: string) => Child} A secret that is shown once. */
export function secret(text) {
	const copy = button('', 'Copy', () => navigator.clipboard.writeText(text).then(() => fill(copy, 'Copied'), () => fill(copy, 'The browser refused')));
	return [h('code.secret', { tabindex: -1 }, line(text)), navigator.clipboard && copy];
}

/**
 * Calls read now and then, while node is on screen.
 * @param {HTMLElement} node
 * @param {() => unknown} read
 */
export function poll(node, read) {
	const timer = setInterval(() => (node.isConnected ? document.hidden || read() : clearInterval(timer)), POLL_MS);
}

/**
 * A view that keeps itself current. Its rows may move, so each act goes through a dialog that names its target.
 * @param {() => Promise<any>} read
 * @param {(data: any, ask: (question: Question) => void) => Child} draw
 * @returns {View}
 */
export function polled(read, draw) {
	const body = h('div.sections');
	const problem = h('p.problem', { role: 'alert' });
	const node = frame(problem, body);
	let drawn;
	let reads = 0;

	async function reload() {
		const mine = ++reads;
		try {
			const data = await read();
			if (mine !== reads) return;
			fill(problem);
			if (drawn === JSON.stringify(data)) return;
			drawn = JSON.stringify(data);
			const focused = [...body.querySelectorAll('a, button')].indexOf(document.activeElement);
			fill(body, draw(data, ask));
			body.querySelectorAll('a, button')[focused]?.focus({ preventScroll: true });
		} catch (error) {
			if (mine === reads) fill(problem, line(error.message));
		}
	}

	function ask({ title, text, fields, verb, act }) {
		const refusal = h('p.problem', { role: 'alert' });
		const leave = button('.leave', 'Cancel', () => dialog.close());
		// The second half of a double click on a row's button can land here.
		const confirm = h('button.primary', { click: (event) => event.detail > 1 && event.preventDefault() }, verb);
		const content = h('div.sections', h('p.muted', text), fields);
		const form = h('form.sections', { submit }, h('h2', { id: 'question' }, line(title)), content, refusal, h('div.heading', leave, confirm));
		// What has been sent cannot be called back, so the dialog stays to say how it went.
		const cancel = (event) => leave.ariaDisabled === 'true' && event.preventDefault();
		const dialog = h('dialog.question', { 'aria-labelledby': 'question', cancel, close: () => dialog.remove() }, form);

		async function submit(event) {
			event.preventDefault();
			if (confirm.ariaDisabled === 'true') return;
			enable(confirm, false);
			enable(leave, false);
			fill(refusal);
			try {
				const result = await act(Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, value.trim() || undefined])));
				if (Array.isArray(result)) {
					fill(content, result);
					fill(leave, 'Close');
					confirm.remove();
					// Not on Close, where a second Enter would throw away what is shown once.
					content.querySelector('.secret').focus();
				} else {
					dialog.close();
				}
			} catch (error) {
				fill(refusal, line(error.message));
				enable(confirm, true);
			}
			enable(leave, true);
			reload();
		}

		node.append(dialog);
		dialog.showModal();
	}

	poll(node, reload);
	return { node, enter: reload, reload };
}
