import { inspect } from 'node:util';
import type { Sequelize } from 'sequelize';

export function show(title: string, value: unknown): void {
  console.log(
    `\n${title}\n${inspect(value, { depth: null, colors: process.stdout.isTTY })}`,
  );
}

/** Runs an example, reports its failure, and closes its connection. */
export function run(sequelize: Sequelize, example: () => Promise<void>): void {
  example()
    .catch((error: Error) => {
      console.error(error.message);
      process.exitCode = 1;
    })
    .finally(() => sequelize.close());
}
