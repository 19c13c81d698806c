// Who is looking. This only decides what is offered: the hub checks every act.

/** @type {Viewer} Empty on the page of a signed link. */
export const me = {};

/** @type {() => boolean} */
export const readsOnly = () => me.role === 'member';

/** @type {(request: HubRequest) => boolean} */
export const hasVoted = (request) => Boolean(request.approvedBy?.includes(me.name));

/** @type {(request: HubRequest) => boolean} */
export const canApprove = (request) => !readsOnly() && !hasVoted(request) && request.mayApprove !== false;
