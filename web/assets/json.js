// JSON that keeps its spelling. JSON.parse would round 9007199254740993, shorten
// 1.10 and move numeric keys to the front, and the reviewer would see another call.

const SPACE = /[ \t\n\r]*/y;
const LITERAL = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const MAX_DEPTH = 1000;

/**
 * @param {string} text
 * @returns {Value}
 * @throws {SyntaxError} naming the line and column, also for a duplicate key
 */
export function parse(text) {
	let at = 0;

	function fail(what, where = at) {
		const before = text.slice(0, where).split('\n');
		throw new SyntaxError(`${what} at line ${before.length}, column ${before.at(-1).length + 1}`);
	}

	function match(pattern) {
		pattern.lastIndex = at;
		const found = pattern.test(text);
		if (found) at = pattern.lastIndex;
		return found;
	}

	function take(char) {
		match(SPACE);
		if (text[at] !== char) return false;
		at++;
		return true;
	}

	// Called after the opening quote. A pattern for this overflows some engines' stacks on long strings.
	function string() {
		const start = at - 1;
		while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
		const raw = text.slice(start, ++at);
		try {
			return { raw, string: JSON.parse(raw) };
		} catch {
			return fail('a string is not closed, or holds a bad escape,', start);
		}
	}

	function each(close, read) {
		if (take(close)) return;
		do read(); while (take(','));
		if (!take(close)) fail(`expected , or ${close}`);
	}

	function value(depth) {
		if (depth > MAX_DEPTH) fail('nested too deeply');
		if (take('"')) return string();
		const start = at;
		const node = {};
		if (take('[')) {
			node.items = [];
			each(']', () => node.items.push(value(depth + 1)));
		} else if (take('{')) {
			node.members = new Map();
			each('}', () => {
				const key = take('"') ? string() : fail('expected a key in double quotes');
				if (node.members.has(key.string)) fail(`the key ${key.raw} is repeated`, at - key.raw.length);
				if (!take(':')) fail('expected :');
				node.members.set(key.string, Object.assign(value(depth + 1), { rawKey: key.raw }));
			});
		} else if (!match(LITERAL)) {
			fail('expected a value');
		}
		node.raw = text.slice(start, at);
		return node;
	}

	const root = value(0);
	match(SPACE);
	if (at < text.length) fail('unexpected text');
	return root;
}

/**
 * Indents a value. Numbers stay as written. Needless escapes are undone, so that
 * "\u0072m" reads "rm", unless exact is set.
 * @param {Value} value
 * @param {boolean} [exact]
 * @param {string} [indent]
 * @returns {string}
 */
export function pretty(value, exact = false, indent = '\n') {
	const inner = `${indent}  `;
	const wrap = (open, parts, close) => open + (parts.length ? inner + parts.join(`,${inner}`) + indent : '') + close;
	if (value.items) return wrap('[', value.items.map((item) => pretty(item, exact, inner)), ']');
	if (value.members) {
		const pair = ([key, member]) => `${exact ? member.rawKey : JSON.stringify(key)}: ${pretty(member, exact, inner)}`;
		return wrap('{', [...value.members].map(pair), '}');
	}
	return exact || value.string === undefined ? value.raw : JSON.stringify(value.string);
}

/**
 * Decodes a message from the hub to plain objects, except that arguments stay Values.
 * @param {string} text
 * @returns {any}
 */
export function decode(text) {
	return plain(parse(text));
}

function plain(value) {
	if (value.items) return value.items.map(plain);
	if (!value.members) return value.string ?? JSON.parse(value.raw);
	const keep = (key) => key === 'context' || key === 'approvedContext' || key === 'args';
	return Object.fromEntries([...value.members].map(([key, member]) => [key, keep(key) ? member : plain(member)]));
}
