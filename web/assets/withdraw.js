// Takes back an approval that the agent has not claimed.
import { button, enable, fill, h } from './dom.js';
import { line } from './reveal.js';

/**
 * Makes the controls. They show for a request that was opened while it could be withdrawn, and
 * never take the place of Approve, where a late click would land on them.
 * @param {(reason?: string) => Promise<unknown>} withdraw
 * @param {HTMLElement} problem where a refusal is explained
 * @returns {{node: HTMLElement, refresh: (request: HubRequest, armed: boolean) => void}}
 */
export function createWithdraw(withdraw, problem) {
	let busy = false;
	const reason = h('input.reason', { 'aria-label': 'Reason for withdrawing', placeholder: 'Reason, which the agent is told', autocomplete: 'off' });
	const act = button('.reject.withdraw', 'Withdraw approval', submit);
	const node = h('div.controls', reason, act);

	async function submit() {
		if (busy) return;
		busy = true;
		fill(problem);
		try {
			await withdraw(reason.value.trim() || undefined);
		} catch (error) {
			fill(problem, line(error.http === 0 ? 'The hub did not answer, so the approval may still stand. It is safe to try again.' : error.message));
		}
		busy = false;
	}

	function refresh({ claimedAt, withdrawnAt }, armed) {
		node.hidden = Boolean(claimedAt || withdrawnAt);
		enable(act, armed);
	}

	return { node, refresh };
}
