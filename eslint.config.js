const js = require('@eslint/js');
const globals = require('globals');
const ts = require('typescript-eslint');

const forbid = (files, group, message) => ({
  files,
  rules: {
    'no-restricted-imports': ['error', { patterns: [{ group, message }] }],
  },
});

module.exports = ts.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      '@typescript-eslint/no-unused-vars': [
        'error',
        { ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['lib/**/*.ts', 'models/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': [
        'error',
        { allowExpressions: true },
      ],
    },
  },
  forbid(['models/**'], ['**/lib/**'], 'models/ imports nothing from lib/.'),
  {
    files: ['lib/**/*.browser.js'],
    languageOptions: { sourceType: 'script', globals: globals.browser },
  },
  { files: ['spec/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['**/*.js', '**/*.cjs', 'spec/**'],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
);
