// The page of a signed link: one request, decided without logging in.
import { fill, h } from './dom.js';
import { call } from './hub.js';
import { decode } from './json.js';
import { line } from './reveal.js';
import { createReview } from './review.js';

const main = document.querySelector('main');
const request = decode(main.dataset.reply);

const REFUSALS = {
	401: 'This link is not valid, or has expired.',
	409: 'The arguments were edited after this page was loaded. Reload it to read them.',
	410: 'This request was already settled, and your decision was not recorded.',
};

function showRequest() {
	const review = createReview(request, {
		async send(verb, { reason, digest }) {
			const body = JSON.stringify({ approved: verb === 'approve', reason, digest });
			const { approved } = await call('POST', location.href, body).catch((error) => {
				throw Object.assign(error, { message: REFUSALS[error.http] ?? error.message });
			});
			review.update({ ...request, status: approved ? 'approved' : 'rejected', reason });
		},
	});
	fill(main, review.node);
	review.enter();
}

if (request.error === undefined) {
	showRequest();
} else {
	fill(main, h('div.text', h('h1', 'This link cannot be used'), h('p.muted', line(request.error)), h('a', { href: '../../../' }, 'Open Signoff')));
}
