// Past this many comparisons the changed middle is shown as removed and added whole: longer, but still true.
const MAX_CELLS = 2e6;

/**
 * Compares two texts line by line. Every line of both is in the result.
 * @param {string} before
 * @param {string} after
 * @returns {Line[]}
 */
export function diff(before, after) {
	const [a, b] = [before, after].map((text) => (text ? text.split('\n') : []));
	const shorter = Math.min(a.length, b.length);
	let head = 0;
	let tail = 0;
	while (head < shorter && a[head] === b[head]) head++;
	while (head + tail < shorter && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
	const middle = align(a.slice(head, a.length - tail), b.slice(head, b.length - tail));
	return [...as('same', a.slice(0, head)), ...middle, ...as('same', a.slice(a.length - tail))];
}

const as = (kind, lines) => lines.map((text) => ({ kind, text }));

function align(a, b) {
	const lines = [];
	let i = 0;
	let j = 0;
	if (a.length * b.length <= MAX_CELLS) {
		// common[x * width + y] is the length of the longest common subsequence of a from x and b from y.
		const width = b.length + 1;
		const common = new Uint16Array((a.length + 1) * width);
		for (let x = a.length - 1; x >= 0; x--) {
			for (let y = b.length - 1; y >= 0; y--) {
				const cell = x * width + y;
				common[cell] = a[x] === b[y] ? common[cell + width + 1] + 1 : Math.max(common[cell + width], common[cell + 1]);
			}
		}
		while (i < a.length && j < b.length) {
			if (a[i] === b[j]) {
				lines.push({ kind: 'same', text: a[i++] });
				j++;
			} else if (common[(i + 1) * width + j] >= common[i * width + j + 1]) {
				lines.push({ kind: 'removed', text: a[i++] });
			} else {
				lines.push({ kind: 'added', text: b[j++] });
			}
		}
	}
	return [...lines, ...as('removed', a.slice(i)), ...as('added', b.slice(j))];
}
