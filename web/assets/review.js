// One request, and the controls that decide it.
import { argumentsOf } from './call.js';
import { button, enable, fill, h } from './dom.js';
import { createEditor } from './editor.js';
import { facts } from './facts.js';
import { later } from './hub.js';
import { textPanel } from './panel.js';
import { createRemember } from './remember.js';
import { showRequest, standing, why } from './request.js';
import { exact, line } from './reveal.js';
import { createSheet } from './sheet.js';
import { verdict } from './verdict.js';
import { canApprove, hasVoted, me, readsOnly } from './viewer.js';
import { createWithdraw } from './withdraw.js';

function showRaw(request) {
	const { context, approvedContext, workingDir, digest } = request;
	return [
		approvedContext && textPanel('arguments as edited', approvedContext.raw, '', exact),
		textPanel('arguments as sent', context.raw, '', exact),
		workingDir && textPanel('asked from', workingDir),
		textPanel('digest', digest),
	];
}

function explain(error, { status }) {
	if (error.http === 0) return 'The hub did not answer, so the decision may not have been recorded. It is safe to try again.';
	if (error.code === 'settled') return 'Too late: this request was already settled, and your decision was not recorded.';
	if (error.code === 'blocked') return `Policy denies this call, so the request ${status === 'pending' ? 'is still pending' : 'was not approved'}. ${error.reason || error.message}`;
	return error.message;
}

/**
 * Makes the view of one request.
 * @param {HubRequest} request
 * @param {ReviewHost} host
 * @returns {View}
 */
export function createReview(request, { send, withdraw, presence, recent, tools }) {
	// An approval names the digest of shown, which falls behind request when someone else edits.
	let shown = request;
	let mode = 'call';
	let busy = false;
	let editor;

	const state = h('span.state');
	const body = h('div.body');
	const known = h('dl.facts');
	const progress = h('div.progress', { role: 'status', tabindex: -1 });
	const problem = h('p.problem', { role: 'alert' });
	const outdated = h('p.warning.outdated', 'The arguments were edited after you opened this request. ', button('', 'Show the edit', catchUp));
	const remember = createRemember(request);
	const reason = h('input.reason', { 'aria-label': 'Reason', placeholder: 'Reason, which the agent is told', autocomplete: 'off', keydown: onReasonKey });
	const raw = button('.quiet.raw', 'Raw', () => setMode(mode === 'raw' ? 'call' : 'raw'));
	const edit = button('.edit', 'Edit', () => setMode(mode === 'edit' ? 'call' : 'edit'));
	const keep = button('.remember', 'Remember', toggleRemember);
	const reject = button('.reject', 'Reject', () => submit('reject'));
	const approve = button('.primary.approve', 'Approve', () => submit('approve'));
	const needsName = request.required > 1 || request.demands || request.noSelfApproval;
	const controls = readsOnly() ? h('p.muted', 'As a member you can read this request, but not decide it.')
		: h('div.controls', reason, me.name && [request.editable && edit, keep], reject, (me.name || !needsName) && approve);
	const undo = withdraw && !readsOnly() && request.status === 'approved' ? createWithdraw(withdraw, problem) : undefined;
	const linkNote = !me.name && needsName && request.status === 'pending'
		&& h('p.muted', request.required > 1 ? 'A link cannot count towards a quorum. ' : 'A link cannot show who you are. ', h('a', { href: `../../../#request=${request.id}` }, 'Log in to approve.'));

	const sheet = createSheet({
		head: [h('h1', line(request.tool)), state, h('p.why', h('b', line(request.agentName)), ' · ', why(request)), h('div.tools', tools, raw)],
		calls: body,
		aside: [known, recent],
		// Controls come last and stay after a decision, so that what appears above them cannot move them.
		foot: [progress, linkNote, outdated, problem, remember.node, request.status === 'pending' && controls, undo?.node],
	}, refresh);

	function refresh() {
		const open = request.status === 'pending' && !busy;
		const behind = shown.digest !== request.digest;
		// An edit discards the earlier approvals, one's own too.
		const allowed = canApprove(request) || (mode === 'edit' && hasVoted(request));
		const memorable = Boolean(request.rememberable);
		if (!memorable) remember.node.hidden = true;
		keep.title = memorable ? '' : 'An approval of this call cannot be remembered';
		outdated.hidden = !behind || busy;
		enable(approve, open && sheet.armed && !behind && allowed);
		enable(reject, open && sheet.armed);
		enable(edit, open || mode === 'edit');
		enable(keep, open && memorable);
		undo?.refresh(request, sheet.armed);
		raw.ariaPressed = mode === 'raw';
		edit.ariaPressed = mode === 'edit';
		keep.ariaPressed = !remember.node.hidden;
		approve.textContent = mode === 'edit' ? 'Approve edit' : 'Approve';
	}

	function setMode(next) {
		mode = next;
		if (mode === 'edit') editor ??= createEditor(argumentsOf(shown), shown);
		fill(body, mode === 'edit' ? editor.node : (mode === 'raw' ? showRaw : showRequest)(shown));
		fill(problem);
		body.querySelector('textarea')?.focus();
		refresh();
	}

	function catchUp() {
		shown = request;
		editor = undefined;
		setMode('call');
		sheet.enter();
	}

	function toggleRemember() {
		remember.node.hidden = !remember.node.hidden;
		refresh();
	}

	// Enter rejects only after the R key: someone who clicked into the box may be explaining a yes.
	function onReasonKey(event) {
		if (event.key === 'Enter' && !event.repeat && reason.matches('.rejecting')) reject.click();
	}

	async function submit(verb) {
		busy = true;
		fill(problem);
		refresh();
		try {
			const decision = { digest: shown.digest, reason: reason.value.trim() || undefined };
			if (verb === 'approve') Object.assign(decision, { args: mode === 'edit' ? editor.read() : undefined, remember: remember.read() });
			await send(verb, decision);
			reason.value = '';
			remember.node.hidden = true;
			if (editor) catchUp();
		} catch (error) {
			if (error.code !== 'digest_changed' || shown.digest === request.digest) fill(problem, line(explain(error, request)));
		}
		busy = false;
		refresh();
	}

	function update(arrived) {
		if (arrived.id !== request.id) return;
		request = later(request, arrived);
		fill(state, standing(request));
		fill(known, facts(request, presence));
		fill(progress, verdict(request));
		progress.tabIndex = progress.querySelector('.said, code') ? 0 : -1; // Long ones scroll.
		// With nothing left to approve, the verdict must stand beside the arguments that it was about.
		if (request.status !== 'pending' && shown.digest !== request.digest && mode !== 'edit') {
			shown = request;
			setMode(mode);
		}
		refresh();
	}

	setMode('call');
	update(request);
	return { node: sheet.node, enter: sheet.enter, update, hasDraft: () => request.status === 'pending' && Boolean(reason.value || editor) };
}
