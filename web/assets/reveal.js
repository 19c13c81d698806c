// Every text that the page did not write passes through here, so that no
// character can hide, move its neighbours or pass for another.
import { h } from './dom.js';

// Controls, format characters, odd spaces and blanks, and combining marks piled high enough to cover other lines.
const UNSEEN = String.raw`(?![ \n\t])[\p{C}\p{Z}\p{DI}\u2800\uFFFC\u{1D159}]|\p{M}(?<=\p{M}{5})`;
const RTL = String.raw`[\u0590-\u08FF\uFB1D-\uFDFF\uFE70-\uFEFC\u{10800}-\u{10FFF}\u{1E800}-\u{1EFFF}]`;
const CJK = String.raw`[\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{scx=Hang}\uFF01-\uFF60]`;
const JOINING = String.raw`[\u0620-\u06D3\u0900-\u0DFF]`;
const LOOKALIKE = String.raw`[\p{sc=Cyrillic}\p{sc=Greek}](?:(?<=[A-Za-z].)|(?=[A-Za-z]))`;
// Such a character is ordinary where it spells an emoji or a word, one at a time.
const SPELLING = String.raw`(?<=\p{ExtPict})[\uFE0E\uFE0F]|(?<=[\d#*])\uFE0F(?=\u20E3)|(?<=\p{ExtPict}\uFE0F?|\p{EMod})\u200D(?=\p{ExtPict})`
	+ String.raw`|(?<=${JOINING})[\u200C\u200D](?=${JOINING})|(?<=\p{sc=Han})[\u{E0100}-\u{E011F}]`;
const IN_TEXT = String.raw`${SPELLING}|(?<=${CJK}\u3000{0,3})\u3000|\u3000(?=\u3000{0,3}${CJK})`;
// Between words for people, an odd space or a direction mark changes nothing that matters.
const IN_SENTENCE = String.raw`${IN_TEXT}|(?<=[\p{L}\p{N}\p{P}\p{S}])[\u00A0\u2009\u202F\u3000]|(?<=${RTL}[ .]?)[\u200E\u200F]|[\u200E\u200F](?=${RTL})`;
// The flags of England, Scotland and Wales are the only ordinary use of tag characters.
const FLAG = String.raw`\u{1F3F4}\u{E0067}\u{E0062}(?:\u{E0065}\u{E006E}\u{E0067}|\u{E0073}\u{E0063}\u{E0074}|\u{E0077}\u{E006C}\u{E0073})\u{E007F}`;

const hiddenBut = (ordinary) => `(?=${UNSEEN})(?!${ordinary})[^]`;
// Runs are bounded, because an unbounded group can overflow the engine's stack.
const WORD = String.raw`(?:(?!${UNSEEN})${RTL}|(?<=${JOINING})[\u200C\u200D](?=${JOINING})){1,1000}`;
const PHRASE = String.raw`${WORD}(?:[.!?]? (?:\d[\d.,]{0,20} )?${WORD}){0,200}`;
const pattern = (hidden, word) => new RegExp(`((?:${hidden}){1,1000})|(${word})|(${LOOKALIKE})|${FLAG}`, 'gu');
const IN_BLOCK = pattern(hiddenBut(IN_TEXT), PHRASE);
const IN_LINE = pattern(String.raw`[\n\t]|${hiddenBut(IN_TEXT)}`, PHRASE);
const IN_PROSE = pattern(hiddenBut(IN_SENTENCE), '[]');
// A shell does not split words at a Japanese space, and the order of its words says what is copied over what.
const SHELL = hiddenBut(String.raw`${SPELLING}|(?<=${CJK})\u3000(?=${CJK})`);
const IN_SHELL = pattern(SHELL, WORD);
const IN_SHELL_LINE = pattern(String.raw`[\n\t]|${SHELL}`, WORD);
const ANY_HIDDEN = new RegExp(hiddenBut(IN_TEXT), 'gu');
// Text that starts in such a script and has no syntax in it is meant for people.
const SYNTAX = /[/\\|;&$<>=`{}[\]\n\t]/;
const SENTENCE = new RegExp(String.raw`^[^\p{L}"']*${RTL}[^"']*$`, 'u');
const QUOTED = /\\.|'[^']*'|"(?:\\.|[^"\\])*"/gs;
const MESSAGE = new RegExp(String.raw`^["'](?:[a-z]+: )?(?:${RTL}|${CJK})`, 'u');
const MAX_PIECE = 2000;

const NAMES = { '\n': 'LF', '\r': 'CR', '\t': 'TAB', '\x1b': 'ESC', '\0': 'NUL' };
const hex = (code) => code.toString(16).toUpperCase().padStart(4, '0');
const name = (char) => NAMES[char] ?? `U+${hex(char.codePointAt(0))}`;

function spell(run) {
	const names = [...run.matchAll(/(.)\1*/gsu)].map(([same, char]) => name(char) + (same === char ? '' : `×${same.length / char.length}`));
	return names.join(' ');
}

function mark(found, suspects) {
	const [match, hidden, word, lookalike] = found;
	const strict = suspects === IN_SHELL || suspects === IN_SHELL_LINE;
	const endsLine = !strict && hidden === '\r' && (found.input[found.index + 1] ?? '\n') === '\n';
	if (hidden) return h(endsLine || /^[\n\t]+$/.test(hidden) ? 'span.unseen.plain' : 'span.unseen', spell(hidden));
	// Isolated, right-to-left text stays readable but cannot swap places with what is beside it.
	if (word) return strict ? h('bdi.odd', { title: 'Right-to-left word, in the order sent' }, word) : h('bdi', word);
	return lookalike ? h('span.odd', { title: `${name(match)}, not a Latin letter` }, match) : match;
}

function reveal(text, suspects) {
	const out = document.createDocumentFragment();
	// The browser lays out only the pieces on screen. All at once, a megabyte of marks freezes the tab.
	const pieces = text.length > MAX_PIECE && text.match(/.{1,2000}(?:\n|$)|.{1,2000}/gsu);
	if (pieces?.length > 1) {
		for (const piece of pieces) out.append(h('span.piece', reveal(piece, suspects)));
		return out;
	}
	let at = 0;
	for (const found of /[^ -~]/.test(text) ? text.matchAll(suspects) : []) {
		out.append(text.slice(at, found.index), mark(found, suspects));
		at = found.index + found[0].length;
	}
	out.append(text.slice(at));
	return out;
}

const plain = (text) => text.length <= MAX_PIECE && !SYNTAX.test(text);
const data = (text, suspects) => (plain(text) && SENTENCE.test(text) ? prose(text) : reveal(text, suspects));

/** @type {(text: string) => Node} Shows text meant for people, where a right-to-left sentence keeps its natural order. */
export const prose = (text) => h('bdi.prose', reveal(text, IN_PROSE));

/** @type {(text: string) => Node} Shows text that belongs on one line, so line breaks and tabs are spelled out too. */
export const line = (text) => data(text, IN_LINE);

/** @type {(text: string) => Node} Shows text with its line breaks. */
export const block = (text) => data(text, IN_BLOCK);

/** @type {(text: string) => Node} Shows each word in the order in which it was sent. */
export const exact = (text) => reveal(text, IN_SHELL);

/** @type {(text: string, oneLine?: boolean) => Child} Shows a command as exact does, except for a quoted message. */
export function shell(text, oneLine = false) {
	const suspects = oneLine ? IN_SHELL_LINE : IN_SHELL;
	const out = [];
	let at = 0;
	for (const { 0: quoted, index } of text.length > MAX_PIECE ? [] : text.matchAll(QUOTED)) {
		if (!/[ =]/.test(text[index - 1]) || !MESSAGE.test(quoted) || !plain(quoted)) continue;
		out.push(reveal(text.slice(at, index + 1), suspects), line(quoted.slice(1, -1)));
		at = index + quoted.length - 1;
	}
	return [out, reveal(text.slice(at), suspects)];
}

/**
 * Writes hidden characters as JSON escapes, for places that can hold no marks.
 * @param {string} text
 * @returns {string}
 */
export function escapeHidden(text) {
	return text.replace(ANY_HIDDEN, (char) => char.split('').map((unit) => `\\u${hex(unit.charCodeAt(0))}`).join(''));
}
