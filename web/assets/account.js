// A person's own tokens and chat accounts.
import { moment } from './clock.js';
import { button, h } from './dom.js';
import { call, get, post } from './hub.js';
import { line } from './reveal.js';
import { choice, heading, item, polled, secret } from './view.js';

const LIFETIMES = [['24h', '1 day'], ['720h', '30 days'], ['8760h', '1 year']];
const KINDS = { 'sign-on': 'Single sign-on', invite: 'Invitation', 'accepted-invite': 'Accepted invitation' };
const service = (name) => ({ slack: 'Slack', telegram: 'Telegram' })[name] ?? name;

const ender = (ask, verb, what, text, path) => button('.reject', verb, () => ask({ title: `${verb} ${what}`, text, verb, act: () => call('DELETE', path) }));

async function makeToken(body) {
	const { token } = await post('api/me/tokens', body);
	return [h('p', 'Set ', h('code', 'SIGNOFF_TOKEN'), ' to this. It is not shown again.'), secret(token)];
}

async function makeCode() {
	const { code, expiresAt, bots } = await post('api/chat-links');
	return [h('p', 'Send this to the bot in a private message. It works once, until ', moment(expiresAt), '.'), secret(code),
		bots.map((bot) => h('p', line(service(bot.service)), bot.name && [': ', h('b', line(`@${bot.name}`))],
			bot.url?.startsWith('https://') && [' · ', h('a', { href: bot.url, target: '_blank' }, 'Send it for me')]))];
}

/** @returns {View} */
export function create() {
	return polled(() => Promise.all(['api/me', 'api/me/tokens', 'api/chat-links'].map((path) => get(path))), ([self, { tokens }, { links, bots }], ask) => [
		h('div', h('h1', line(self.name)), h('p.muted', line(`${self.role} of the workspace ${self.workspace}${self.groups?.length ? `, in ${self.groups.join(', ')}` : ''}`))),
		heading(h('h2', 'Your tokens'), button('.mint', 'New token', () => ask({
			title: 'A token for the command line', text: 'It can do all that you can, so keep it from agents. It never outlasts what you logged in with.',
			verb: 'Make the token', fields: h('label', 'Lasts', choice('Lasts', 'expiresIn', LIFETIMES, '720h')), act: makeToken,
		}))),
		h('div.tokens', tokens.filter(({ kind }) => kind !== 'chat').map(({ id, kind, createdAt, expiresAt }) => item(
			[h('p', h('b', KINDS[kind] ?? 'Token'), ' ', h('code.muted', line(id))), h('p.muted', 'Made ', moment(createdAt), ' · until ', expiresAt ? moment(expiresAt) : 'revoked')],
			ender(ask, 'Revoke', id, 'If you logged in with it, you are logged out.', `api/me/tokens/${encodeURIComponent(id)}`)))),
		heading(h('h2', 'Your chat accounts'), bots.length > 0 && button('.link', 'Link an account', () => ask({
			title: 'Link a chat account', text: 'The account that sends your code to the bot then decides as you.', verb: 'Get a code', act: makeCode,
		}))),
		!bots.length && h('p.muted', 'This hub has no Slack or Telegram bot for your workspace.'),
		h('div.links', links.filter(({ name }) => name === self.name).map((link) => item(
			[h('p', h('b', line(service(link.service))), ' ', line(link.label ?? ''), ' ', h('code.muted', line(link.account))), h('p.muted', 'Linked ', moment(link.createdAt))],
			ender(ask, 'Unlink', link.label ?? link.account, 'It can no longer decide as you.', `api/chat-links/${encodeURIComponent(link.id)}`)))),
	]);
}
