// Desktop notifications, for reviewers who turn them on.
import { escapeHidden } from './reveal.js';
import { href } from './route.js';
import { say } from './status.js';

const SETTING = 'signoff.notify';
// A burst of requests rings once.
const QUIET_MS = 5000;
let rangAt = -Infinity;

const enabled = () => window.Notification?.permission === 'granted' && localStorage.getItem(SETTING) === 'on';

/**
 * Makes a button the switch for notifications, or hides it if the browser has none.
 * @param {HTMLElement} toggle
 */
export function offerNotifications(toggle) {
	toggle.hidden = !window.Notification || !isSecureContext;
	toggle.ariaPressed = enabled();
	toggle.addEventListener('click', async () => {
		const wanted = !enabled();
		if (wanted && (await Notification.requestPermission()) !== 'granted') say('The browser blocks notifications from this site.');
		localStorage.setItem(SETTING, wanted ? 'on' : 'off');
		toggle.ariaPressed = enabled();
	});
}

/**
 * Announces a new request, unless the reviewer is looking. Arguments are left out, since a locked screen may show it.
 * @param {HubRequest} request
 */
export function notify(request) {
	if (document.hasFocus() || performance.now() - rangAt < QUIET_MS || !enabled()) return;
	rangAt = performance.now();
	try {
		const note = new Notification('Approval needed', { body: escapeHidden(`${request.agentName} asks to run ${request.tool}`), tag: request.id });
		note.onclick = () => {
			window.focus();
			location.hash = href({ request: request.id });
			note.close();
		};
	} catch {
		// Phones allow notifications only from a service worker.
	}
}
