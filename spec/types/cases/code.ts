import Keyv from 'keyv';
import type { Model } from 'sequelize';
import { createContents, importFile } from 'sequelize-contents';
import type { Cast, Contents } from 'sequelize-contents';
import { fakeBag } from 'sequelize-contents/testing';
import { sequelize, typeOf } from './support.js';

class Money {
  constructor(readonly cents: number) {}
}
interface User extends Model {
  groups: string[];
}
const money: Cast<Money, number> = {
  encode: ({ cents }) => cents,
  decode: (cents) => new Money(cents),
};

const contents = createContents(sequelize, {
  casts: {
    money,
    url: { encode: (url: URL) => url.href, decode: (href) => new URL(href) },
    epoch: { encode: (date) => date.getTime(), decode: (ms) => new Date(ms) },
  },
  validators: {
    untyped: (value) => value.length > 2 || 'is too short',
    typed: async (value: number, { content }) => value < content.limits.most,
    silent() {},
  },
  computed: {
    untyped: ({ owner }) => owner.groups,
    typed: ({ owner }: { owner: User }) => owner.groups,
  },
  cache: new Keyv(),
});
createContents(sequelize, { cache: { store: new Keyv<string>(), ttl: 1000 } });
// @ts-expect-error a Map is no Keyv
createContents(sequelize, { cache: new Map() });
// @ts-expect-error a verdict is no number
createContents(sequelize, { validators: { count: () => 1 } });
// @ts-expect-error a cast needs both ways
createContents(sequelize, { casts: { half: { encode: String } } });

const bag = contents.settings('shop', {
  fields: {
    price: { format: 'number', cast: 'money', default: new Money(0) },
    links: { format: 'array', cast: 'url' },
    seen: { format: 'number', cast: 'epoch' },
    day: { format: 'datetime', cast: 'date' },
    opens: { format: 'string', cast: 'time' },
    rate: { format: 'number', cast: 'decimal', rules: { enum: [0.5, 1] } },
    views: { format: 'string', cast: 'bigint', default: 0n },
    extra: { format: 'string', cast: 'json' },
    places: { format: 'array', cast: 'json', default: [] },
  },
});
typeOf(await bag.get('price')).is<Money>();
typeOf(await bag.get('links')).is<URL[] | undefined>();
typeOf(await bag.get('seen')).is<Date | undefined>();
typeOf(await bag.get('day')).is<string | undefined>();
typeOf(await bag.get('opens')).is<string | undefined>();
typeOf(await bag.get('rate')).is<string | undefined>();
typeOf(await bag.get('views')).is<bigint>();
typeOf(await bag.get('extra')).is<unknown>();
typeOf(await bag.get('places')).is<unknown[]>();
typeOf(await bag.increment('price', 100)).is<Money>();
await bag.set('extra', { any: ['json'] });
await bag.push('links', new URL('https://example.com'));
await bag.push('places', { city: 'Oslo' });
// @ts-expect-error the cast takes Money
await bag.set('price', 100);
// @ts-expect-error only a datetime takes text for a Date
await bag.set('seen', '2018-08-01');
// @ts-expect-error a decimal is text
await bag.set('rate', 0.5);

export const engine: Contents = contents;
await importFile(contents, { file: 'products.csv', model: 'Product' });
const plain = engine.settings('plain', {
  fields: { views: { format: 'string', cast: 'bigint', default: 0n } },
});
typeOf(await plain.get('views')).is<bigint>();
contents.on('afterWrite', ({ changes }) =>
  typeOf(changes[0].path).is<string>(),
);
// @ts-expect-error no such event
contents.on('written', () => {});

const fake = fakeBag({
  fields: { port: 'number', fee: { format: 'number', cast: 'money' } },
  casts: { money },
  content: { port: 587, fee: new Money(1) },
});
typeOf(await fake.get('fee')).is<Money | undefined>();
// @ts-expect-error a wrong value
await fake.set('port', '25');
// @ts-expect-error a wrong value to start with
fakeBag({ fields: { port: 'number' }, content: { port: '25' } });

class Server {
  constructor(
    readonly host: string,
    readonly scheme: string,
  ) {}
}
const server = { format: 'object', children: { host: 'string' } } as const;
const called = createContents(sequelize, {
  casts: {
    scaled: {
      encode: (value: number, scale: number) => value * scale,
      decode: (stored: number, scale: number) => stored / scale,
    },
    server: {
      encode: ({ host }: Server) => ({ host }),
      decode: ({ host }: { host: string }, scheme: string) =>
        new Server(host, scheme),
    },
  },
  validators: {
    most: (text: string, _context, most: number) => text.length <= most,
  },
}).settings('called', {
  fields: {
    title: {
      format: 'string',
      validator: ['most', { name: 'most', args: [9] }],
    },
    price: { format: 'number', cast: { name: 'scaled', args: [100] } },
    views: { format: 'number', cast: { name: 'bigint' } },
    mail: { ...server, cast: { name: 'server', args: ['smtp'] } },
    relays: { format: 'array', items: { ...server, cast: 'server' } },
    byRegion: { format: 'object', values: { ...server, cast: 'server' } },
  },
});
typeOf(await called.get('price')).is<number | undefined>();
typeOf(await called.get('views')).is<bigint | undefined>();
typeOf((await called.all()).mail).is<Server | undefined>();
typeOf(await called.get('mail.host')).is<string | undefined>();
typeOf(await called.get('relays')).is<Server[] | undefined>();
typeOf(await called.get('byRegion')).is<Record<string, Server> | undefined>();
await called.update({ mail: new Server('a', 'smtp'), 'mail.host': 'b' });
await called.push('relays', new Server('a', 'smtp'));
// @ts-expect-error the cast takes a Server
await called.set('mail', { host: 'a' });
// @ts-expect-error the cast takes a Server
await called.push('relays', { host: 'a' });
