import js from '@eslint/js';
import globals from 'globals';

const markup = 'The page shows text that agents wrote: build elements with h() from dom.js.';

export default [
	js.configs.recommended,
	{
		files: ['web/**/*.js'],
		languageOptions: { globals: globals.browser },
		rules: {
			eqeqeq: 'error',
			'no-console': 'error',
			'no-eval': 'error',
			'no-shadow': 'error',
			'no-var': 'error',
			'prefer-const': 'error',
			'no-restricted-properties': [
				'error',
				...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({ property, message: markup })),
				{ object: 'JSON', property: 'parse', message: 'It rounds numbers and reorders keys: use json.js.' },
			],
		},
	},
	{ files: ['web/assets/json.js'], rules: { 'no-restricted-properties': 'off' } },
];
