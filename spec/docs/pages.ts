import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const root = join(__dirname, '../..');

const FENCE = /^```(\w*)(.*)\n([^]*?)^```$/gm;

/** A heading's anchor, as GitHub makes it. */
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');

/** The words after a block's language, such as `file=list.js` or `output`. */
const marksOf = (words) =>
  Object.fromEntries(
    [...words.matchAll(/(\w+)(?:=(\S+))?/g)].map(([, key, value = true]) => [
      key,
      value,
    ]),
  );

/** A page's code blocks, anchors and links. */
export function parsePage(name, text) {
  const prose = text.replace(FENCE, '');
  return {
    name,
    text,
    blocks: [...text.matchAll(FENCE)].map((match) => ({
      language: match[1],
      marks: marksOf(match[2]),
      code: match[3],
      line: text.slice(0, match.index).split('\n').length + 1,
    })),
    anchors: [...prose.matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
      anchorOf(heading),
    ),
    links: [...prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\(([^)\s]+)\)/g)]
      .map(([, target]) => target)
      .filter((target) => !/^\w+:/.test(target)),
  };
}

export const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
].map((name) => parsePage(name, readFileSync(join(root, name), 'utf8')));

export const page = (name) => pages.find((each) => each.name === name);

/** The links whose file `hasFile` denies, or whose heading doesn't exist. */
export const brokenLinks = (hasFile) =>
  pages.flatMap(({ name, links }) =>
    links
      .filter((link) => {
        const [file, anchor] = link.split('#');
        const target = file ? join(dirname(name), file) : name;
        return (
          !hasFile(target) ||
          (anchor && !page(target)?.anchors.includes(anchor))
        );
      })
      .map((link) => `${name}: ${link}`),
  );

/** Whether a page has its reader write files and run commands, which `follow-page.ts` does too. */
export const isProject = ({ blocks }) => blocks.some(({ marks }) => marks.file);

/** Joins blocks, each at its own line, so that a failure names the line of the page. */
export const sourceOf = (blocks) =>
  blocks.reduce(
    (source, { code, line }) =>
      source + '\n'.repeat(line - source.split('\n').length) + code,
    '',
  );

/** A `js` block that requires the package starts a program. Any other goes on from the one before it. */
export function programsOf({ blocks }) {
  if (isProject({ blocks })) return [];
  const programs = [];
  for (const block of blocks.filter(({ language }) => language === 'js')) {
    if (!programs.length || block.code.includes(`require('sequelize-contents`))
      programs.push([]);
    programs.at(-1).push(block);
  }
  return programs.map((parts) => ({
    line: parts[0].line,
    source: sourceOf(parts),
  }));
}
