// What a call does, in plain words.
import { h } from './dom.js';
import { line } from './reveal.js';

const WORDS = new Map([
	['read_only', 'Only reads'],
	['deletes_files', 'Deletes files'],
	['discards_work', 'Discards work'],
	['rewrites_remote', 'Rewrites a remote'],
	['destroys_data', 'Destroys data'],
	['changes_infra', 'Changes infrastructure'],
	['publishes', 'Publishes'],
	['runs_download', 'Runs a download'],
]);

/** @type {(effect: string) => string} */
export const inWords = (effect) => WORDS.get(effect) ?? effect;

/** @type {(effects?: string[]) => Child} */
export const showEffects = (effects) => effects?.length > 0
	&& h(effects.join() === 'read_only' ? 'span.effects' : 'span.effects.risky', line(effects.map(inWords).join(', ')));
