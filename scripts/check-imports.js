// Checks the two rules on imports: no file imports from a folder above its own, and there are no circles. Imports of
// types count too. It prints each violation, and exits with 1 if there is one.
const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join } = require('node:path/posix');
const { preProcessFile } = require('typescript');

/** From the top to the bottom. A file belongs to the longest name that its path starts with. */
const LAYERS = [
  'lib/cli/',
  'lib/',
  'lib/http/',
  'lib/import-export/',
  'lib/api/',
  'lib/maintenance/',
  'lib/field-changes/',
  'lib/query/',
  'lib/query/plan/',
  'lib/query/sql/',
  'lib/query/filter/',
  'lib/sequelize/',
  'lib/values/',
  'lib/values/write/',
  'lib/values/read/',
  'lib/values/context/',
  'lib/values/cache/',
  'lib/sql/',
  'lib/content/',
  'lib/types/',
  'lib/fields/',
  'lib/options/',
  'lib/sequelize-compat/',
  'models/',
];

const findLayer = (file) =>
  LAYERS.filter((layer) => file.startsWith(layer)).sort(
    (a, b) => b.length - a.length,
  )[0];

function listImports(file) {
  const { importedFiles } = preProcessFile(
    readFileSync(file, 'utf8'),
    true,
    true,
  );
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(file), fileName.replace(/\.js$/, '')))
    .flatMap(
      (path) => [`${path}.ts`, join(path, 'index.ts')].find(existsSync) ?? [],
    );
}

function findUpwardImports(imports) {
  const depth = (file) => LAYERS.indexOf(findLayer(file));
  return [...imports].flatMap(([file, targets]) =>
    targets
      .filter((target) => depth(target) < depth(file))
      .map((target) => `${file} imports from above: ${target}`),
  );
}

function findCircles(imports) {
  const circles = [];
  const done = new Set();
  const visit = (file, trail) => {
    const start = trail.indexOf(file);
    if (start >= 0)
      circles.push(`circle: ${[...trail.slice(start), file].join(' -> ')}`);
    if (start >= 0 || done.has(file)) return;
    for (const target of imports.get(file)) visit(target, [...trail, file]);
    done.add(file);
  };
  for (const file of imports.keys()) visit(file, []);
  return circles;
}

process.chdir(join(__dirname, '..'));
const files = ['lib', 'models'].flatMap((folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(folder, name)),
);
const imports = new Map(
  files.map((file) => [file, [...new Set(listImports(file))]]),
);
const violations = [
  ...files
    .filter((file) => findLayer(file) === 'lib/' && dirname(file) !== 'lib')
    .map((file) => `${file} is in a folder that LAYERS doesn't list`),
  ...findUpwardImports(imports),
  ...findCircles(imports),
];
for (const violation of violations) console.log(violation);
console.log(`${files.length} files, ${violations.length} violations`);
process.exitCode = violations.length > 0 ? 1 : 0;
