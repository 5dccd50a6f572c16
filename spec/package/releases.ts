import { root, run } from './support';

/** The commit of each release, oldest first. Reading them needs a clone with its history. */
export const RELEASES = ['04dc4fb', 'f7382ab'];

/** The files that a release has at or under some paths. */
export const releasedFiles = (commit, ...paths) =>
  run(root, ['git', 'ls-tree', '-r', '--name-only', commit, '--', ...paths])
    .split('\n')
    .filter(Boolean);

export const releasedFile = (commit, path) =>
  run(root, ['git', 'show', `${commit}:${path}`]);
