// Shows a call in the form that suits it. A view goes by the shape of the
// arguments and takes those that it shows; whatever is left is listed after it.
import { h } from './dom.js';
import { diffPanel, fields, linesPanel, panel, textPanel, valueFields } from './panel.js';
import { readPatch } from './patch.js';
import { block, line, prose, shell } from './reveal.js';

const COMMANDS = ['command', 'cmd'];
const DIRECTORIES = ['workingDir', 'workdir', 'cwd'];
const PATHS = ['file_path', 'path'];
const PATCHES = ['patch', 'patchText', 'diff', 'input'];
const REPLACEMENTS = [['old_string', 'new_string'], ['oldText', 'newText']];

// Past this, a row for each value would freeze the tab.
const MAX_VALUES = 5000;
const MAX_FILES = 500;

const size = ({ items, members }) => [...(items ?? members?.values() ?? [])].reduce((sum, value) => sum + size(value), 1);
const has = (rest, key) => rest.get(key)?.string !== undefined;

function take(rest, key) {
	const { string } = rest.get(key);
	rest.delete(key);
	return string;
}

const takeFields = (rest, keys) => keys.filter((key) => has(rest, key)).map((key) => [key, line(take(rest, key))]);

function fromBase64(text) {
	try {
		const bytes = Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
		return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
	} catch {
		return '';
	}
}

// To any other tool a command is a command, however much it looks like a patch.
function patchIn(rest, tool) {
	const key = [...PATCHES, ...(tool === 'apply_patch' ? ['command'] : [])].find((name) => has(rest, name));
	const files = key ? readPatch(rest.get(key).string) : [];
	return { key, files: files.length > MAX_FILES ? [] : files };
}

function patch(rest, tool) {
	const { key, files } = patchIn(rest, tool);
	if (files.length) rest.delete(key);
	return files.map(({ verb, path, lines }) => linesPanel([h(verb === 'delete' ? 'span.bad' : 'span', `${verb} `), h('b', line(path))], lines));
}

const commandPanel = (caption, text) => Object.assign(textPanel(caption, text, '.command', shell), { commandText: text });

function command(rest) {
	const panels = COMMANDS.filter((key) => has(rest, key)).map((key) => commandPanel(key, take(rest, key)));
	// The encoded form is left among the other arguments, since it is what was sent.
	const decoded = has(rest, 'command_b64') && fromBase64(rest.get('command_b64').string);
	if (decoded) panels.push(commandPanel('command_b64, decoded', decoded));
	panels.at(-1)?.append(fields(takeFields(rest, DIRECTORIES)) || '');
	return panels;
}

function code(rest) {
	if (!has(rest, 'code') || !has(rest, 'language')) return [];
	const language = take(rest, 'language');
	return [textPanel(['code in ', h('b', line(language))], take(rest, 'code'), '', /sh/i.test(language) ? shell : block)];
}

function mail(rest) {
	if (!rest.has('to') || !has(rest, 'subject') || !has(rest, 'body')) return [];
	const headers = [];
	for (const key of ['from', 'to', 'cc', 'bcc']) {
		const addresses = rest.get(key)?.items ?? [rest.get(key)];
		if (!addresses.length || !addresses.every((address) => address?.string)) continue;
		headers.push([key, addresses.map((address) => h('span.address', line(address.string)))]);
		rest.delete(key);
	}
	headers.push(['subject', h('b', line(take(rest, 'subject')))]);
	return [h('div.panel.mail', fields(headers), h('div.letter', prose(take(rest, 'body'))))];
}

const replacementKeys = (members) => members && REPLACEMENTS.find((keys) => keys.every((key) => has(members, key)));

function file(rest) {
	const key = PATHS.find((name) => has(rest, name));
	if (!key) return [];
	const path = rest.get(key).string;
	const caption = (verb) => [`${verb} `, h('b', line(path))];
	const replacement = (members) => diffPanel(caption('edit'), ...replacementKeys(members).map((name) => take(members, name)));
	const panels = [];
	if (has(rest, 'content')) panels.push(textPanel(caption('content for'), take(rest, 'content')));
	if (replacementKeys(rest)) panels.push(replacement(rest));
	const edits = rest.get('edits')?.items;
	if (edits?.length && edits.every((edit) => replacementKeys(edit.members))) {
		rest.delete('edits');
		for (const edit of edits) {
			const members = new Map(edit.members);
			panels.push(replacement(members));
			panels.at(-1).append(valueFields(members) || '');
		}
	}
	if (panels.length) rest.delete(key);
	return panels;
}

/**
 * Shows every argument of a call.
 * @param {Value} args an object
 * @param {{tool: string, workingDir?: string}} about the rest of the call
 * @returns {HTMLElement}
 */
export function showCall(args, { tool, workingDir }) {
	const vast = size(args) > MAX_VALUES;
	const rest = new Map(vast ? [] : args.members);
	const panels = vast ? [textPanel('arguments, too many for a table', args.raw)] : [patch, command, code, mail, file].flatMap((view) => view(rest, tool));
	const others = rest.size > 0 && panel(panels.length ? 'other arguments' : 'arguments', '', valueFields(rest));
	if (!panels.length) panels.push(others || panel('arguments', '', h('div.code.muted', 'None')));
	else if (others) panels.push(others);
	if (workingDir) panels[0].append(fields([['asked from', line(workingDir)]]));
	const node = h('div.call', panels);
	if (node.querySelector('.unseen:not(.plain)')) node.prepend(h('p.warning', 'This call holds hidden characters. Each is spelled out where it stands.'));
	return node;
}

/** @type {(request: HubRequest) => Value} The arguments that run if the request is approved. */
export const argumentsOf = (request) => request.approvedContext ?? request.context;

/**
 * One line that tells a call from its neighbours, with "…" where it is cut.
 * @param {string} tool
 * @param {Value} [args]
 * @returns {Child}
 */
export function summarize(tool, args) {
	const members = args?.members ?? new Map();
	const cut = (text) => (text.length > 160 ? `${text.slice(0, 160).replace(/\p{Cs}$/u, '')}…` : text);
	const patched = patchIn(members, tool);
	const key = [...COMMANDS, 'code', 'subject', ...PATHS].find((name) => has(members, name) && !(patched.files.length && name === patched.key));
	const decoded = has(members, 'command_b64') && fromBase64(members.get('command_b64').string);
	if (COMMANDS.includes(key) || (!key && decoded)) return shell(cut(key ? members.get(key).string : decoded), true);
	const pairs = () => [...members].slice(0, 60).map(([name, value]) => `${name}: ${(value.string ?? value.raw).slice(0, 200)}`);
	return line(cut(key ? members.get(key).string : (patched.files.length ? patched.files.map(({ verb, path }) => `${verb} ${path}`) : pairs()).join(', ')));
}
