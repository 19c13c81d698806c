// Builds elements. A string only ever becomes a text node, never markup.

/** @type {(id: string) => HTMLElement} */
export const $ = (id) => document.getElementById(id);

/**
 * Makes an element from "tag.class.class". A plain object among the parts sets
 * attributes, and listeners where its values are functions.
 * @param {string} spec
 * @param {...(Child | Record<string, unknown>)} parts
 * @returns {HTMLElement}
 */
export function h(spec, ...parts) {
	const [tag, ...classes] = spec.split('.');
	const node = document.createElement(tag);
	if (classes.length) node.className = classes.join(' ');
	for (const part of parts.flat(Infinity)) {
		if (part?.constructor !== Object) {
			if (part) node.append(part);
			continue;
		}
		for (const [name, value] of Object.entries(part)) {
			if (typeof value === 'function') node.addEventListener(name, value);
			else if (value !== undefined) node.setAttribute(name, value);
		}
	}
	return node;
}

/**
 * Replaces the children of node.
 * @param {Element} node
 * @param {...Child} children
 */
export function fill(node, ...children) {
	node.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

/**
 * Turns a button on or off. Unlike a disabled one, it keeps the keyboard's focus.
 * @param {Element} node
 * @param {boolean} on
 */
export function enable(node, on) {
	node.setAttribute('aria-disabled', !on);
}

/**
 * Makes a button that ignores clicks while it is off, and the second half of a
 * double click, which would land on whatever the first half brought up.
 * @param {string} spec classes, as ".a.b"
 * @param {Child} label
 * @param {() => void} act
 * @param {Record<string, unknown>} [attributes]
 * @returns {HTMLElement}
 */
export function button(spec, label, act, attributes) {
	const click = (event) => event.detail < 2 && node.getAttribute('aria-disabled') !== 'true' && act();
	const node = h(`button${spec}`, { type: 'button', click }, attributes, label);
	return node;
}

/**
 * Counts in words: "1 line", "1,200 lines".
 * @param {number} n
 * @param {string} noun
 * @returns {string}
 */
export function count(n, noun) {
	return `${n.toLocaleString('en')} ${noun}${n === 1 ? '' : 's'}`;
}
