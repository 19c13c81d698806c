// Keys that belong to an input method, as when typing Japanese, mean nothing to the page.

// Safari ends the composition before it sends the confirming Enter, and marks that only with this code.
const IME_KEY_CODE = 229;

/** Keeps those keys from every other listener, and from pressing a button or sending a form. */
export function ignoreComposingKeys() {
	addEventListener('keydown', (event) => {
		if (!event.isComposing && event.keyCode !== IME_KEY_CODE) return;
		event.stopImmediatePropagation();
		if (event.key === 'Enter' && !event.isComposing) event.preventDefault();
	}, { capture: true });
}
