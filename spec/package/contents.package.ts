import { expect } from 'chai';
import { packed, run, scratch, TIMEOUT, tool } from './support';

describe('the packed file', function () {
  this.timeout(TIMEOUT);

  it('holds the build and the docs, and nothing else', () => {
    const { files } = packed();
    const wanted =
      /^(dist\/(lib|models)\/.*\.(js|d\.ts)|docs\/.*\.(md|png)|dist\/words\.json|README\.md|CONTRIBUTING\.md|LICENSE|package\.json)$/;
    expect(files.filter((file) => !wanted.test(file))).to.deep.equal([]);
    expect(files).to.include.members([
      'dist/lib/cli/main.js',
      'docs/reference/api.md',
    ]);
  });

  it('passes publint', () => {
    const report = run(scratch, [
      tool('publint'),
      'run',
      '--strict',
      '--level',
      'warning',
      packed().tarball,
    ]);
    expect(report).to.include('All good');
  });

  it('has types that each kind of module resolution finds', () => {
    const report = run(scratch, [
      tool('attw'),
      '--no-definitely-typed',
      packed().tarball,
    ]);
    expect(report).to.include('No problems found');
  });
});
