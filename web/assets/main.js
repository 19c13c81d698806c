// Logs in, then starts the page.
import { start } from './app.js';
import { $, fill } from './dom.js';
import { call, get } from './hub.js';
import { ignoreComposingKeys } from './ime.js';
import { line } from './reveal.js';
import { currentRoute, replaceRoute } from './route.js';
import { say } from './status.js';
import { me } from './viewer.js';

// Scripts cannot see the cookie. This note of it spares a first visit a refused request.
const RETURNING = `signoff.returning${location.pathname.slice(1)}`;

const logIn = (credential) => call('POST', 'api/login', JSON.stringify(credential));
let options;
const loginOptions = () => (options ??= get('api/login').catch(() => ({})));

function enter(identity) {
	localStorage.setItem(RETURNING, 'yes');
	Object.assign(me, identity);
	fill($('to-account'), line(identity.workspace === 'default' ? identity.name : `${identity.name} in ${identity.workspace}`));
	$('login').remove();
	$('app').hidden = false;
	start();
}

function ask(problem) {
	$('login').hidden = false;
	$('login-problem').textContent = problem;
	$('token').focus();
	loginOptions().then(({ signOn }) => ($('sign-on').hidden = !signOn));
}

async function resume() {
	const { login: code, ...route } = currentRoute();
	let problem = '';
	if (code) {
		replaceRoute(route);
		try {
			return await logIn({ code });
		} catch (error) {
			problem = error.http === 401 ? 'That link was already used or has expired. Ask for a new one, or run signoff open.' : error.message;
		}
	}
	if (localStorage.getItem(RETURNING) || (await loginOptions()).hasCookie) {
		try {
			return await call('GET', 'api/me');
		} catch (error) {
			if (error.http === 401) localStorage.removeItem(RETURNING);
			problem ||= error.http === 401 ? 'Your login has ended.' : error.message;
		}
	}
	return ask(problem);
}

$('login').addEventListener('submit', (event) => {
	event.preventDefault();
	logIn({ token: $('token').value.trim() }).then(enter, (error) => ask(error.message));
});

$('sign-on').addEventListener('click', () => {
	localStorage.setItem(RETURNING, 'yes');
	$('sign-on').search = new URLSearchParams({ next: location.hash.slice(1) });
});

$('logout').addEventListener('click', async () => {
	try {
		await call('POST', 'api/logout');
	} catch (error) {
		if (error.http !== 401) {
			say(`You are still logged in. ${error.message}`);
			return;
		}
	}
	localStorage.removeItem(RETURNING);
	location.reload();
});

// A link pasted into an open tab changes only the fragment, and loads nothing.
addEventListener('hashchange', () => currentRoute().login && location.reload());

ignoreComposingKeys();
const identity = await resume();
if (identity) enter(identity);
