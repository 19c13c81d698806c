// The address bar says what is on screen, so every view can be linked to.

/** The views that fill the window. Each is a module of that name, loaded when it is opened. */
export const PAGES = ['grants', 'activity', 'agents', 'people', 'account'];

/** @returns {Route} */
export const currentRoute = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/**
 * @param {Route} route
 * @returns {string} its address, from the "#" on
 */
export const href = (route) => `#${new URLSearchParams(Object.entries(route).filter(([, value]) => value))}`;

/**
 * Changes the address without adding a step for the Back button.
 * @param {Route} route
 */
export function replaceRoute(route) {
	history.replaceState(null, '', location.pathname + href(route).replace(/^#$/, ''));
}

/** @type {(request: HubRequest) => string} The address of a request's run. The agent is part of it, because agents choose their own run ids. */
export const runHref = (request) => href({ run: request.runId, agent: request.agentName });
