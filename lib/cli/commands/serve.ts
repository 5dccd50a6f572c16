/* eslint-disable @typescript-eslint/no-require-imports -- Express is optional, and only this command loads it. */
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { Express } from 'express';
import { mapValues, pickBy } from 'lodash';
import type { ContentRouterOptions } from '../../express';
import { SETTINGS_OWNER } from '../../values/context/store-context';
import { collect, parseWholeNumber } from '../flag-parsers';
import type { Context } from '../context';
import { describeError, CommandError } from '../errors';
import { createTokenGate } from './serve-token';

const HOME = '/_ui';

interface Options {
  port: number;
  model?: string[];
  settings?: string[];
  tenant?: string;
}

function createApp(): Express {
  try {
    require.resolve('express');
  } catch {
    throw new CommandError(
      'serve needs Express. Install it with: npm install express',
    );
  }
  return require('express')().disable('x-powered-by');
}

async function openStores(
  context: Context,
  { model, settings = [], tenant }: Options,
): Promise<ContentRouterOptions['stores']> {
  const names = new Set([
    ...(model ?? (settings.length > 0 ? [] : await context.listModels())),
    ...settings,
  ]);
  if (names.size === 0)
    throw new CommandError(
      'There are no fields yet. Name a model to start with --model',
    );
  const twice = model?.find((name) => settings.includes(name));
  if (twice !== undefined)
    throw new CommandError(`Name ${twice} with either --model or --settings`);
  const stores: ContentRouterOptions['stores'] = {};
  for (const name of names) {
    const store = await context.attach({ model: name, tenant });
    // This call makes missing tables fail the command, rather than its first page.
    await store.fields({ as: 'json' });
    context.mentionUnknownTenants(store, tenant);
    const base = name.replace(/[^\w-]+/g, '-').replace(/^[_-]+/, '') || 'store';
    let slug = base;
    for (let twin = 2; Object.hasOwn(stores, slug); twin++)
      slug = `${base}-${twin}`;
    stores[slug] = settings.includes(name) ? store.of(SETTINGS_OWNER) : store;
  }
  return stores;
}

export function addServe(context: Context): void {
  context
    .addCommand(
      'serve',
      'serve the forms and the field editor on 127.0.0.1, behind a one-time link',
      'serve --port 4000',
    )
    .option(
      '-p, --port <number>',
      'the port; 0 takes a free one',
      parseWholeNumber,
      0,
    )
    .option(
      '-m, --model <name>',
      'a model to serve; repeatable (default: every model that has fields)',
      collect,
    )
    .option('--settings <name>', 'a settings bag to serve; repeatable', collect)
    .option('--tenant <id>', "serve one tenant's owners and fields")
    .action(async (options: Options) => {
      if (options.port > 65535)
        throw new CommandError('--port is at most 65535');
      const app = createApp();
      const {
        contentRouter,
      }: typeof import('../../express') = require('../../express');
      const { token, gate } = createTokenGate(HOME);
      const stores = await openStores(context, options);
      app.use(
        gate,
        contentRouter({
          stores,
          // The visitor may see every owner, so the lists can show totals and facet counts.
          lists: mapValues(
            pickBy(stores, (source) => 'of' in source),
            () => ({ counts: true }),
          ),
          authorize: () => true,
          onError: (error) => context.say(`error: ${describeError(error)}`),
        }),
      );
      app.get('/', (_req, res) => res.redirect(303, HOME));

      const server = app.listen(options.port, '127.0.0.1');
      await once(server, 'listening').catch((error: NodeJS.ErrnoException) => {
        throw error.code === 'EADDRINUSE'
          ? new CommandError(
              `Port ${options.port} is in use. Choose another with --port`,
            )
          : error;
      });
      const stopped = context.io.stopped();
      context.say('Open this link, which works once. Press Ctrl+C to stop.');
      context.print(
        `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${token}`,
      );
      await stopped;
      server.close().closeAllConnections();
    });
}
