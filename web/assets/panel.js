// The boxes that a call is shown in. None of them cuts or scrolls its text.
import { diff } from './diff.js';
import { button, count, h } from './dom.js';
import { pretty } from './json.js';
import { block, line } from './reveal.js';

// Past this, an element for each line would freeze the tab.
const MAX_ROWS = 3000;
// The unchanged lines that stay on each side of a change.
const CONTEXT = 3;
const TAGS = { same: 'div', removed: 'del', added: 'ins', note: 'div.muted' };

/**
 * A box with a caption, and a note at the caption's far end.
 * @param {Child} caption
 * @param {Child} note
 * @param {...Child} content
 * @returns {HTMLElement}
 */
export function panel(caption, note, ...content) {
	return h('div.panel', h('div.caption', h('span', caption), h('span.note', note)), content);
}

/**
 * Text, with its lines numbered and counted if there are several, so that blank ones cannot pass for the end.
 * @param {Child} caption
 * @param {string} text
 * @param {string} [style] more classes, as ".a"
 * @param {(text: string) => Child} [show]
 * @returns {HTMLElement}
 */
export function textPanel(caption, text, style = '', show = block) {
	const lines = text.split('\n');
	const numbered = lines.length > 1 && lines.length <= MAX_ROWS;
	const content = numbered ? h(`div.code.numbered${style}`, lines.map((row) => h('div', show(row)))) : h(`div.code${style}`, show(text));
	return panel(caption, lines.length > 1 ? count(lines.length, 'line') : !text && 'empty', content);
}

/**
 * Changed lines, among unchanged ones that fold away.
 * @param {Child} caption
 * @param {Line[]} lines
 * @returns {HTMLElement}
 */
export function linesPanel(caption, lines) {
	const runs = [];
	for (const { kind, text } of lines) {
		if (runs.at(-1)?.kind !== kind) runs.push({ kind, texts: [] });
		runs.at(-1).texts.push(text);
	}
	const draw = (kind, texts) => (lines.length > MAX_ROWS && texts.length ? [texts.join('\n')] : texts).map((text) => h(TAGS[kind], block(text)));
	const rows = runs.map(({ kind, texts }, at) => {
		const [from, to] = [at ? CONTEXT : 0, texts.length - (at < runs.length - 1 ? CONTEXT : 0)];
		if (kind !== 'same' || runs.length === 1 || to - from <= CONTEXT) return draw(kind, texts);
		const fold = button('.fold', `Show ${count(to - from, 'unchanged line')}`, () => {
			fold.closest('.scroller').focus({ preventScroll: true });
			fold.replaceWith(...draw(kind, texts.slice(from, to)));
		});
		return [draw(kind, texts.slice(0, from)), fold, draw(kind, texts.slice(to))];
	});
	const total = (kind) => lines.filter((row) => row.kind === kind).length;
	return panel(caption, lines.length > 0 && `−${total('removed')} +${total('added')}`, lines.length > 0 && h('div.code.diff', rows));
}

/** @type {(caption: Child, before: string, after: string) => HTMLElement} The difference between two texts. */
export const diffPanel = (caption, before, after) => linesPanel(caption, diff(before, after));

/**
 * A table of names and what to show for each.
 * @param {[string, Child][]} rows
 * @returns {HTMLElement | false} false for no rows
 */
export function fields(rows) {
	return rows.length > 0 && h('dl.fields', rows.map(([name, content]) => h(name.length > 16 || content.textContent?.includes('\n') ? 'div.tall' : 'div', h('dt', line(name)), h('dd', content))));
}

/**
 * A table of arguments. Strings are decoded and quoted, and the rest is indented JSON.
 * @param {Iterable<[string, Value]>} members
 * @returns {HTMLElement | false} false for no members
 */
export function valueFields(members) {
	const show = (value) => (value.string === undefined ? block(pretty(value)) : h('span.string', block(value.string)));
	return fields([...members].map(([name, value]) => [name, show(value)]));
}
