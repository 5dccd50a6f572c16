import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/** Migrates and seeds an example through sequelize-cli. `folder` has its `.sequelizerc`. */
export function setUp(folder: string): void {
  const cli = require.resolve('sequelize-cli/lib/sequelize');
  for (const command of ['db:migrate', 'db:seed:all']) {
    execFileSync(process.execPath, [cli, command], {
      cwd: folder,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
  }
}

export const setUpSchool = (): void => setUp(join(__dirname, '..'));
