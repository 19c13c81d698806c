// The boxes that a call is shown in. None of them cuts or scrolls its text.
import { diff } from './diff.js';
import { count, h } from './dom.js';
import { pretty } from './json.js';
import { block, line } from './reveal.js';

// Past this, an element for each line would freeze the tab.
const MAX_ROWS = 3000;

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
 * @returns {HTMLElement}
 */
export function textPanel(caption, text, style = '') {
	const lines = text.split('\n');
	const numbered = lines.length > 1 && lines.length <= MAX_ROWS;
	const content = numbered ? h(`div.code.numbered${style}`, lines.map((row) => h('div', block(row)))) : h(`div.code${style}`, block(text));
	return panel(caption, lines.length > 1 ? count(lines.length, 'line') : !text && 'empty', content);
}

/**
 * The difference between two texts.
 * @param {Child} caption
 * @param {string} before
 * @param {string} after
 * @returns {HTMLElement}
 */
export function diffPanel(caption, before, after) {
	const lines = diff(before, after);
	const rows = [];
	for (const { kind, text } of lines) {
		if (lines.length > MAX_ROWS && rows.at(-1)?.kind === kind) rows.at(-1).text += `\n${text}`;
		else rows.push({ kind, text });
	}
	const total = (kind) => lines.filter((row) => row.kind === kind).length;
	const tags = { same: 'div', removed: 'del', added: 'ins' };
	const content = h('div.code.diff', rows.map(({ kind, text }) => h(tags[kind], block(text))));
	return panel(caption, `−${total('removed')} +${total('added')}`, content);
}

/**
 * A table of names and what to show for each.
 * @param {[string, Child][]} rows
 * @returns {HTMLElement | false} false for no rows
 */
export function fields(rows) {
	return rows.length > 0 && h('dl.fields', rows.map(([name, content]) => h('div', h('dt', line(name)), h('dd', content))));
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
