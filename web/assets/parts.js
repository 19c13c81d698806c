// A chained command, one part to a line. The hub's own parser and policy say where to cut and what to mark.
import { count, h } from './dom.js';
import { showEffects } from './effects.js';
import { getParts } from './hub.js';
import { shell } from './reveal.js';

/**
 * Redraws the command in a call, if its parts add up to exactly that text.
 * @param {HTMLElement} call from showCall
 * @param {HubRequest} request
 */
export async function cutCommand(call, { id, digest }) {
	const panels = [...call.children].filter(({ commandText }) => /[;&|\n]/.test(commandText));
	const reply = panels.length && (await getParts(id).catch(() => {}));
	if (reply?.digest !== digest || !reply.parts.length) return;
	const whole = reply.parts.map(({ text }) => text).join('');
	const panel = panels.find(({ commandText }) => commandText === whole);
	const note = panel?.querySelector('.note');
	note?.prepend(count(reply.parts.length, 'part'), note.textContent && ', ');
	panel?.querySelector('.command').replaceWith(h('div.code.numbered.command', reply.parts.map(({ text, asks, effects }) => h(asks ? 'div.part.asks' : 'div.part',
		h('span.source', shell(text)), (asks || effects) && h('span.remarks', showEffects(effects), asks && h('mark', 'Made the rule ask'))))));
}
