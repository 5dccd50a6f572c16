// These flags name one owner, for the commands that read or write its values.
import { Option, type Command } from 'commander';
import type { ContentBag } from '../..';
import { SETTINGS_OWNER } from '../../values/context/store-context';
import type { Context } from '../context';
import { CommandError } from '../errors';

export interface OwnerFlags {
  model?: string;
  id?: string;
  settings?: string;
  tenant?: string;
}

export const addOwnerFlags = (command: Command): Command =>
  command
    .option('-m, --model <name>', "the owner's model")
    .option('--id <id>', "the owner's id")
    .addOption(
      new Option(
        '--settings <name>',
        'a settings bag, in place of --model and --id',
      ).conflicts(['model', 'id']),
    )
    .option('--tenant <id>', "the owner's tenant");

export async function openBag(
  context: Context,
  {
    settings,
    model = settings,
    id = settings && SETTINGS_OWNER,
    tenant,
  }: OwnerFlags,
): Promise<ContentBag> {
  if (!model || !id)
    throw new CommandError(
      'Name the owner with --model and --id, or a settings bag with --settings',
    );
  return (await context.openStore({ model, tenant })).of(id);
}
