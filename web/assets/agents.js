// The agents, their pauses, and the enrolments that wait for an owner.
import { countdown, moment } from './clock.js';
import { button, count, h } from './dom.js';
import { get, post } from './hub.js';
import { line, prose } from './reveal.js';
import { href } from './route.js';
import { say } from './status.js';
import { heading, item, polled, textBox } from './view.js';
import { me, readsOnly } from './viewer.js';

const reason = () => textBox('Reason', 'reason');
const paused = ({ by, at, reason: why }, lead) => h('p.warning', `${lead} by `, line(by), ', ', moment(at), why && [': ', prose(why)]);

function pauseButton(ask, held, name) {
	const verb = held ? 'Resume' : 'Pause';
	const path = name ? `api/agents/${encodeURIComponent(name)}` : 'api';
	return !readsOnly() && button('.pause', name ? verb : `${verb} all`, () => ask({
		title: `${verb} ${name ?? 'the whole workspace'}`, verb, fields: reason(), act: (body) => post(`${path}/${verb.toLowerCase()}`, body),
		text: held ? 'An agent runs again once neither it nor the workspace is paused.' : 'Every call is blocked with your reason, and no approval can be claimed. Pending requests stay.',
	}));
}

function agentRow({ name, connected, lastSeen, pending, pause }, workspace, ask) {
	const own = pause && pause.at !== workspace?.at;
	const seen = Date.parse(lastSeen) > 0 ? ['Last seen ', moment(lastSeen)] : 'Not seen yet';
	return item([
		h('p', h('b', line(name)), pause && [' ', h('span.badge.failed', 'Paused')]),
		h(connected ? 'p.seen.connected' : 'p.seen', connected ? 'Connected' : seen, pending > 0 && ` · ${pending} pending`, ' · ', h('a', { href: href({ view: 'activity', agent: name }) }, 'Activity')),
		own && paused(pause, 'Paused'),
	], pending > 0 && !readsOnly() && button('.reject', 'Reject all', () => ask({
		title: `Reject all that ${name} has pending`, text: 'The agent is told the reason.', verb: 'Reject all', fields: reason(),
		act: async (body) => say(`You rejected ${count((await post('api/tool-approvals/reject', { ...body, agent: name })).ids?.length ?? 0, 'request')}`),
	})), pauseButton(ask, own, name));
}

function enrolmentRow({ code, name, address, expiresAt }, ask) {
	const decide = (style, verb, text, fields) => button(style, verb, () => ask({
		title: `${verb} ${name}`, verb, text, fields: [h('code.secret', line(code)), fields()],
		act: (body) => post(`api/enrolments/${encodeURIComponent(code)}/${verb.toLowerCase()}`, body),
	}));
	return item([h('p', h('b', line(name)), ' ', h('code', line(code))), h('p.muted', address && ['From ', line(address), ' · '], countdown(expiresAt))],
		decide('.reject', 'Reject', 'The agent is told the reason.', reason),
		decide('.accept', 'Accept', 'Anyone can ask under any name. Accept only if the agent\'s machine shows this same code.',
			() => textBox('The person whom it acts for, if any', 'actsFor')));
}

/** @returns {View} */
export function create() {
	const read = () => Promise.all([get('api/agents'), me.role === 'owner' ? get('api/enrolments') : {}]);
	return polled(read, ([{ agents, pause }, { enabled, enrolments }], ask) => [
		heading(h('h1', 'Agents'), pauseButton(ask, pause)),
		pause && paused(pause, 'The whole workspace was paused'),
		enrolments?.length > 0 && [h('h2', 'Waiting to enroll'), h('div.enrolments', enrolments.map((one) => enrolmentRow(one, ask))), h('h2', 'Known to the hub')],
		agents?.length ? h('div.agents', agents.map((agent) => agentRow(agent, pause, ask))) : h('p.muted', 'No agent has called yet.'),
		enabled && h('p.muted', 'To add one, run ', h('code', 'signoff enroll NAME'), ' on its machine, and accept it here.'),
	]);
}
