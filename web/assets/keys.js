// Keyboard shortcuts. No single key decides anything, so stray typing cannot approve.

const find = (selector) => document.querySelector(selector);

function startRejecting() {
	const reason = find('.reason');
	reason?.focus();
	reason?.classList.add('rejecting');
	reason?.addEventListener('blur', () => reason.classList.remove('rejecting'), { once: true });
}

/**
 * Listens for the shortcuts.
 * @param {(step: 1 | -1) => void} move opens the next or the previous row
 */
export function listenForKeys(move) {
	const actions = new Map(Object.entries({
		j: () => move(1),
		k: () => move(-1),
		a: () => find('.approve')?.focus(),
		r: startRejecting,
		e: () => find('.edit')?.click(),
		m: () => find('.remember')?.click(),
		v: () => find('.raw')?.click(),
		c: () => find('.copy')?.click(),
		...Object.fromEntries([...document.querySelectorAll('nav a:not([hidden])')].map((link, i) => [i + 1, () => link.click()])),
		'/': () => {
			const box = () => [...document.querySelectorAll('[type=search]')].find((node) => node.checkVisibility());
			if (!box()) find('#to-history').click();
			box()?.focus();
		},
		'?': () => find('#keys').showModal(),
	}));

	find('#show-keys').addEventListener('click', actions.get('?'));
	find('#keys button').addEventListener('click', () => find('#keys').close());
	addEventListener('keydown', (event) => {
		if (event.ctrlKey || event.metaKey || event.altKey || find('dialog[open]')) return;
		if (event.key === 'Escape') {
			event.preventDefault(); // It would empty a search box.
			document.activeElement.blur();
			find('#detail .scroller')?.focus();
		} else if (actions.has(event.key) && !event.target.matches('input:not([type=checkbox]), textarea, select')) {
			event.preventDefault();
			actions.get(event.key)();
		}
	});
}
