// Follows a page that builds a project, as a reader would. The words after a block's language say what to do with it:
// `file=PATH` and `append=PATH` write it, `output` is what the commands before it print, and `serve` starts a server.
// Any other `sh` block is run.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { dependencies, name, version } from '../../package.json';
import { root } from './pages';

/** Where the pages say that a server listens. A test's server takes a free port instead. */
export const PAGE_ORIGIN = 'http://127.0.0.1:3000';

/** A reader's folder. */
export class Project {
  /** Where the server listens, once a page has started one. */
  origin;
  #server;
  #options;

  constructor(
    readonly folder,
    readonly tarball,
    env = {},
  ) {
    mkdirSync(folder, { recursive: true });
    this.#options = {
      cwd: folder,
      env: { ...process.env, NODE_ENV: undefined, PORT: '0', ...env },
    };
  }

  async follow({ name: page, blocks }) {
    let printed;
    for (const { language, code, marks, line } of blocks) {
      const place = `${page}:${line}`;
      if (marks.file) this.write(marks.file, code);
      else if (marks.append) this.#append(marks.append, code);
      else if (marks.serve) await this.#serve(code);
      else if (marks.output && language === 'json')
        expect(JSON.parse(printed), place).to.deep.equal(JSON.parse(code));
      else if (marks.output)
        expect(printed.trimEnd(), place).to.equal(code.trimEnd());
      else if (language === 'sh')
        printed = code
          .trim()
          .split('\n')
          .map((command) => this.run(command))
          .join('');
      else expect.fail(`${place} doesn't say what to do with its block`);
    }
  }

  write(path, text) {
    mkdirSync(dirname(join(this.folder, path)), { recursive: true });
    writeFileSync(join(this.folder, path), text);
  }

  #append(path, text) {
    expect(existsSync(join(this.folder, path)), path).to.equal(true);
    appendFileSync(join(this.folder, path), text);
  }

  /** Gives what a command prints. It must succeed, and Node must print no warning. */
  run(command) {
    if (command.startsWith('npm install ')) return this.#install(command);
    const { status, stdout, stderr } = spawnSync(
      command
        .replace(/^npx /, 'npx --no -- ')
        .replaceAll(PAGE_ORIGIN, this.origin),
      { ...this.#options, shell: true, encoding: 'utf8' },
    );
    expect(status, `${command}\n${stdout}${stderr}`).to.equal(0);
    expect(stderr, command).not.to.include('Warning');
    return stdout;
  }

  /** Unpacks the library, and links only the named packages from this checkout. `install.package.ts` tests real installs. */
  #install(command) {
    for (const word of command.split(' ').slice(2)) {
      if (word === `./${name}-${version}.tgz`) {
        const target = `node_modules/${name}`;
        mkdirSync(join(this.folder, target), { recursive: true });
        this.run(
          `tar -xzf "${this.tarball}" -C ${target} --strip-components=1`,
        );
        for (const each of Object.keys(dependencies))
          this.#link(
            join(root, 'node_modules', each),
            `${name}/node_modules/${each}`,
          );
      } else if (!word.startsWith('--')) {
        const each = word.replace(/(?<=.)@.*/, '');
        const source = join(root, 'node_modules', each);
        const { bin = {} } = JSON.parse(
          readFileSync(join(source, 'package.json'), 'utf8'),
        );
        this.#link(source, each);
        for (const [tool, file] of Object.entries(bin))
          this.#link(join(source, file), `.bin/${tool}`);
      }
    }
    return '';
  }

  #link(source, path) {
    const link = join(this.folder, 'node_modules', path);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(source, link);
  }

  async #serve(command) {
    const [program, ...args] = command.trim().split(' ');
    this.#server = spawn(program, args, this.#options);
    let printed = '';
    this.origin = await new Promise((resolve, reject) => {
      this.#server.stderr.on('data', (data) => (printed += data));
      this.#server.stdout.on('data', (data) => {
        const address = /(http:\/\/127\.0\.0\.1:\d+).*\n/.exec(
          (printed += data),
        );
        if (address) resolve(address[1]);
      });
      this.#server.on('close', () => reject(new Error(printed)));
    });
  }

  /** Stops the server, if one runs. */
  async close() {
    if (this.#server?.kill()) await once(this.#server, 'close');
  }
}
