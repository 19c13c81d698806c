// The page of a signed link: one request, decided without logging in.
import { fill, h } from './dom.js';
import { call } from './hub.js';
import { ignoreComposingKeys } from './ime.js';
import { decode } from './json.js';
import { line } from './reveal.js';
import { createReview } from './review.js';

const main = document.querySelector('main');
const request = decode(main.dataset.reply);

const REFUSALS = {
	401: 'This link is not valid, or has expired.',
	409: 'The arguments were edited after this page was loaded. Reload it to read them.',
};
const ENTITIES = { '&#34;': '"', '&#39;': "'", '&lt;': '<', '&gt;': '>', '&amp;': '&' };

// A link may read its request only through this page.
async function reread() {
	const page = await (await fetch(location.href, { cache: 'no-store', signal: AbortSignal.timeout(10_000) })).text();
	return decode(/data-reply="([^"]*)"/.exec(page)[1].replace(/&#?\w+;/g, (entity) => ENTITIES[entity]));
}

function refusal({ http, message }) {
	return http === 410 ? `Your decision was not recorded. ${message}` : REFUSALS[http] ?? message;
}

function showRequest() {
	const review = createReview(request, {
		async send(verb, { reason, digest }) {
			const body = JSON.stringify({ approved: verb === 'approve', reason, digest });
			const { approved } = await call('POST', location.href, body).catch(async (error) => {
				if (error.http === 410 || error.code === 'blocked') await reread().then(review.update, () => {});
				throw Object.assign(error, { message: refusal(error) });
			});
			review.update({ ...request, status: approved ? 'approved' : 'rejected', reason });
		},
	});
	fill(main, review.node);
	review.enter();
}

ignoreComposingKeys();
if (request.error === undefined) {
	showRequest();
} else {
	fill(main, h('div.text', h('h1', 'This link cannot be used'), h('p.muted', line(request.error)), h('a', { href: '../../../' }, 'Open Signoff')));
}
