// Reads a patch, in Codex's format or as a unified diff, into files. Every line but a Codex heading stays a row.

// As policy reads them, with any blanks around.
const HEADING = /^\s*\*\*\* (Add|Update|Delete) File:(.*)$/s;
const KINDS = { ' ': 'same', '-': 'removed', '+': 'added' };

// That a file goes, or goes elsewhere, matters more than any line of it.
function withFate({ verb, path, lines }) {
	const notes = lines.filter(({ kind }) => kind === 'note').map(({ text }) => text);
	const noted = (pattern) => notes.flatMap((text) => pattern.exec(text)?.[1] ?? []);
	const [both] = noted(/^diff --git (.*)/s);
	const to = noted(both ? /^rename to (.*)/s : /^\s*\*\*\* Move to: ?(.*)/s);
	const name = (both && noted(/^rename from (.*)/s)[0]) || path || both || '';
	if (verb !== 'delete' && to.length) return { verb: 'move', path: [name, ...to].join(' to '), lines };
	const gone = verb === 'patch' && noted(/^(\+\+\+ \/dev\/null(?:\t|$)|deleted file mode )/).length;
	return { verb: gone ? 'delete' : verb, path: name, lines };
}

/**
 * @param {string} text
 * @returns {{verb: string, path: string, lines: Line[]}[]} nothing if the text is no patch
 */
export function readPatch(text) {
	const rows = text.replace(/\n$/, '').split('\n');
	const codex = rows[0].trim() === '*** Begin Patch';
	if (codex) rows.shift();
	if (codex && rows.at(-1)?.trim() === '*** End Patch') rows.pop();
	const startsFile = (at) => !codex && rows[at]?.startsWith('--- ') && rows[at + 1]?.startsWith('+++ ') && rows[at + 2]?.startsWith('@@');
	const files = [];
	const begin = (verb, path) => files.push({ verb, path, lines: [] });
	rows.forEach((row, at) => {
		const heading = codex && HEADING.exec(row);
		if (heading) return begin(heading[1].toLowerCase(), heading[2].replace(/^ /, ''));
		if (!files.length || (!codex && row.startsWith('diff ')) || (startsFile(at) && files.at(-1).path)) begin('patch', '');
		if (startsFile(at)) files.at(-1).path = (/^\+\+\+ \/dev\/null(\t|$)/.test(rows[at + 1]) ? row : rows[at + 1]).slice(4);
		const kind = !startsFile(at) && !startsFile(at - 1) && !(codex && /^\s*\*\*\* /.test(row)) && KINDS[row[0]];
		return files.at(-1).lines.push(kind ? { kind, text: row.slice(1) } : { kind: 'note', text: row });
	});
	return files.some(({ path }) => path) ? files.map(withFate) : [];
}
