// Who has access, for owners.
import { moment } from './clock.js';
import { button, h } from './dom.js';
import { call, get, post } from './hub.js';
import { line } from './reveal.js';
import { choice, heading, item, polled, secret, textBox } from './view.js';
import { me } from './viewer.js';

const ROLES = [['member', 'Member: reads'], ['admin', 'Admin: also decides'], ['owner', 'Owner: also gives access']];

const address = (name) => `api/people/${encodeURIComponent(name)}`;
// A group's name may hold a space, and one from single sign-on even a comma.
const access = ({ role, groups = '' }, held) => ({ role, groups: groups === held?.join(', ') ? held : groups.split(',').map((group) => group.trim()).filter(Boolean) });
const fold = (name = '') => name.normalize('NFKC').toLowerCase();
const accessFields = (role, groups) => [h('label', 'Role', choice('Role', 'role', ROLES, role)), textBox('Groups, with commas between', 'groups', groups?.join(', '))];

async function invite(name, body) {
	if (!name) throw new Error('Give the person a name.');
	// In an address, a browser takes these for directories.
	if (/^\.\.?$/.test(name)) throw new Error('A name needs more than dots.');
	const { url, expiresAt } = await post(`${address(name)}/invite`, body);
	return [h('p', 'Send this link to ', h('b', line(name)), ' alone. It logs them in once, until ', moment(expiresAt), ', and is not shown again.'), secret(url)];
}

function personRow({ name, role, groups, active, signOn, aliases }, ask) {
	const notes = [groups?.length && `In ${groups.join(', ')}`, signOn && 'Single sign-on', aliases?.length && `Also ${aliases.join(', ')}`, !active && 'Has not logged in, or the log-in has ended'];
	return item([h('p', h('b', line(name)), name === me.name && ' (you)', ' ', h('span.badge', line(role))), h('p.muted', line(notes.filter(Boolean).join(' · ')))],
		!signOn && button('.again', 'New link', () => ask({ title: `A new link for ${name}`, text: 'Whoever opens it logs in under this name.', verb: 'Make the link', act: () => invite(name, {}) })),
		button('.change', 'Change', () => ask({
			title: `Change ${name}`, verb: 'Save', fields: accessFields(role, groups), act: (form) => call('PUT', address(name), JSON.stringify(access(form, groups))),
			text: signOn ? 'Single sign-on reads the role and groups again at each log-in.' : 'Rules name a group as group:NAME.',
		})),
		button('.reject', 'Remove', () => ask({ title: `Remove ${name}`, text: 'This ends all of their tokens, log-ins, votes and grants.', verb: 'Remove', act: () => call('DELETE', address(name)) })));
}

/** @returns {View} */
export function create() {
	return polled(() => get('api/people'), ({ people }, ask) => [
		heading(h('h1', 'People'), button('.primary.invite', 'Invite', () => ask({
			title: 'Invite a person', text: 'You get a one-time link to send them.', verb: 'Make the link',
			fields: [textBox('Name', 'name'), accessFields('admin')],
			act(form) {
				// The hub would hand out a link to that person's name, and change their role. One that differs only in case would pass for theirs.
				if (people.some(({ name }) => fold(name) === fold(form.name))) throw new Error('Someone has that name. Choose another, or New link on their row.');
				return invite(form.name, access(form));
			},
		}))),
		h('div.people', people.map((person) => personRow(person, ask))),
	]);
}
