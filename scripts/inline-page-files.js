// The last step of the build. It replaces the compiled lib/http/pages/files.ts, which reads the pages'
// templates, stylesheets and scripts from the disk, with a module that holds their texts.
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { compileFunction } = require('node:vm');

const root = join(__dirname, '..');
const compiled = join(root, 'dist/lib/http/pages/files.js');

// Running the compiled module as if it lay in the source folder gives exactly what the tests see.
const found = {};
compileFunction(readFileSync(compiled, 'utf8'), [
  'exports',
  'require',
  '__dirname',
])(found, require, join(root, 'lib/http/pages'));

writeFileSync(
  compiled,
  `'use strict';\nexports.FILES = ${JSON.stringify(found.FILES, null, 2)};\n`,
);
