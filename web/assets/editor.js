// Edits a call's arguments. One that is left alone keeps its exact text.
import { showCall } from './call.js';
import { button, fill, h } from './dom.js';
import { parse, pretty } from './json.js';
import { panel } from './panel.js';
import { escapeHidden, line } from './reveal.js';

const source = (value) => escapeHidden(pretty(value, true));

function box(text) {
	const rows = Math.min(20, text.split('\n').length + Math.floor(text.length / 80));
	// Phones would otherwise change a command's spelling.
	const node = h('textarea', { rows, spellcheck: false, autocapitalize: 'off', autocorrect: 'off', autocomplete: 'off' });
	node.value = text;
	return node;
}

function parsed(text, what) {
	try {
		return parse(text);
	} catch (error) {
		throw new Error(`${what} is not valid JSON: ${error.message}.`, { cause: error });
	}
}

function field(key, value) {
	// A text box would hide some characters and change line endings, so such strings are edited as JSON.
	const asText = value.string !== undefined && escapeHidden(value.string) === value.string;
	const initial = asText ? value.string : source(value);
	const input = box(initial);
	input.name = key;
	const read = () => {
		if (input.value === initial) return value.raw;
		return asText ? JSON.stringify(input.value) : parsed(input.value, `The value of ${key}`).raw;
	};
	return { node: h('label', h('span', line(key), !asText && h('i', ' JSON')), input), read: () => `${value.rawKey}:${read()}` };
}

/**
 * Makes an editor, with a preview of what would run.
 * @param {Value} args
 * @param {HubRequest} request
 * @returns {Editor}
 */
export function createEditor(args, request) {
	const parts = [...args.members].map(([key, value]) => field(key, value));
	const form = h('div.form', { input: refresh }, parts.map((part) => part.node));
	const preview = h('div.preview');
	const toJSON = button('.quiet.whole', 'Edit as JSON', editWhole);
	let whole;

	function current() {
		const value = parsed(whole ? whole.value : `{${parts.map((part) => part.read()).join(',')}}`, 'The edit');
		if (!value.members) throw new Error('The arguments must be a JSON object, in { and }.');
		return value;
	}

	function refresh() {
		try {
			fill(preview, h('h2', 'What will run'), showCall(current(), request));
			return true;
		} catch (error) {
			fill(preview, h('p.warning', line(error.message)));
			return false;
		}
	}

	function editWhole() {
		if (!refresh()) return;
		whole = box(source(current()));
		toJSON.remove();
		fill(form, h('label', h('span', 'All arguments'), whole));
		whole.focus();
	}

	function read() {
		const value = current();
		return pretty(value) === pretty(args) ? undefined : value.raw;
	}

	refresh();
	return { node: h('div.editor', panel('your edit', toJSON, form), preview), read };
}
