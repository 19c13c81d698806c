// Every text that the page did not write passes through here, so that no
// character can hide, move its neighbours or pass for another.
import { h } from './dom.js';

// Controls, format characters, odd spaces and blanks, and combining marks piled high enough to cover other lines.
const HIDDEN = String.raw`(?![ \n\t])[\p{C}\p{Z}\p{DI}\u2800\uFFFC\u{1D159}]|\p{M}(?<=\p{M}{5})`;
const RIGHT_TO_LEFT = String.raw`[\u0590-\u08FF\uFB1D-\uFDFF\uFE70-\uFEFC\u{10800}-\u{10FFF}\u{1E800}-\u{1EFFF}]`;
const LOOKALIKE = String.raw`[\p{sc=Cyrillic}\p{sc=Greek}](?:(?<=[A-Za-z].)|(?=[A-Za-z]))`;

// Runs are bounded, because an unbounded group can overflow the engine's stack.
const pattern = (hidden, word) => new RegExp(`((?:${hidden}){1,1000})|((?:(?!${HIDDEN})${word}){1,1000})|${LOOKALIKE}`, 'gu');
const IN_BLOCK = pattern(HIDDEN, RIGHT_TO_LEFT);
const IN_LINE = pattern(String.raw`[\n\t]|${HIDDEN}`, RIGHT_TO_LEFT);
const IN_PROSE = pattern(HIDDEN, '[]');
const ANY_HIDDEN = new RegExp(HIDDEN, 'gu');

const NAMES = { '\n': 'LF', '\r': 'CR', '\t': 'TAB', '\x1b': 'ESC', '\0': 'NUL' };
const hex = (code) => code.toString(16).toUpperCase().padStart(4, '0');
const name = (char) => NAMES[char] ?? `U+${hex(char.codePointAt(0))}`;

function spell(run) {
	const names = [...run.matchAll(/(.)\1*/gsu)].map(([same, char]) => name(char) + (same === char ? '' : `×${same.length / char.length}`));
	return names.join(' ');
}

function mark([match, hidden, word]) {
	if (hidden) return h(/^[\n\t]+$/.test(hidden) ? 'span.unseen.plain' : 'span.unseen', spell(hidden));
	// Isolated, a right-to-left word stays readable but cannot swap places with the next one.
	if (word) return h('bdi.odd', { title: 'Right-to-left text' }, word);
	return h('span.odd', { title: `${name(match)}, not a Latin letter` }, match);
}

function reveal(text, suspects) {
	const out = document.createDocumentFragment();
	// The browser lays out only the pieces on screen. All at once, a megabyte of marks freezes the tab.
	const pieces = text.length > 2000 && text.match(/.{1,2000}(?:\n|$)|.{1,2000}/gsu);
	if (pieces?.length > 1) {
		for (const piece of pieces) out.append(h('span.piece', reveal(piece, suspects)));
		return out;
	}
	let at = 0;
	for (const found of text.matchAll(suspects)) {
		out.append(text.slice(at, found.index), mark(found));
		at = found.index + found[0].length;
	}
	out.append(text.slice(at));
	return out;
}

/** @type {(text: string) => DocumentFragment} Shows text that belongs on one line, so line breaks and tabs are spelled out too. */
export const line = (text) => reveal(text, IN_LINE);

/** @type {(text: string) => DocumentFragment} Shows text with its line breaks. */
export const block = (text) => reveal(text, IN_BLOCK);

/** @type {(text: string) => DocumentFragment} Shows text meant for people, where a right-to-left sentence keeps its natural order. */
export const prose = (text) => reveal(text, IN_PROSE);

/**
 * Writes hidden characters as JSON escapes, for places that can hold no marks.
 * @param {string} text
 * @returns {string}
 */
export function escapeHidden(text) {
	return text.replace(ANY_HIDDEN, (char) => char.split('').map((unit) => `\\u${hex(unit.charCodeAt(0))}`).join(''));
}
