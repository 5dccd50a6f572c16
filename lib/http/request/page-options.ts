import type { Request } from 'express';

/** Handlebars source, or a function that returns HTML and escapes it itself. */
export type Template<View> = string | ((view: View) => string);

/** What a layout is given. */
export interface PageView {
  req: Request;
  /** Text. */
  title: string;
  /** The language tag, for `<html lang>`. */
  lang: string;
  /** HTML: the tags that load the stylesheet and the script. */
  head: string;
  /** HTML: the page itself, to be put inside `<main>`. */
  body: string;
}

/** What a control is given. It submits one text under `name`. All of it is text, not HTML. */
export interface ControlView {
  id: string;
  name: string;
  value: string;
  label: string;
  /** For `aria-describedby`. */
  describedBy: string;
  invalid: boolean;
  readOnly: boolean;
  /** The allowed values; empty when any is allowed. */
  options: { value: string; label: string; selected: boolean }[];
  /** The field's `ui`. */
  ui: Record<string, unknown>;
}

/** A sentence in another language. One about a `{count}` may have a form for each of the language's plural categories. */
export type Translation =
  string | ({ other: string } & { [Category in Intl.LDMLPluralRule]?: string });

/** Translations by their English sentence. `sequelize-contents/dist/words.json` lists the sentences. */
export type Words = Readonly<Record<string, Translation>>;

/** A value, or a function that gives it for each request. */
export type PerRequest<Value> = Value | ((req: Request) => Value | undefined);

/** Options of the forms and the field editor. */
export interface PageOptions {
  /** The name in the header. Default `Content`. */
  title?: string;
  /** What an owner is called. The default is its id. */
  ownerLabel?: (owner: {
    req: Request;
    store: string;
    id: string;
  }) => string | undefined | Promise<string | undefined>;
  /** What the history calls whoever made a change. It is given the `actor` as JSON. The default is its `name` or `id`. */
  actorLabel?: (change: {
    req: Request;
    actor: unknown;
  }) => string | undefined | Promise<string | undefined>;
  /** The document around each page. */
  layout?: Template<PageView>;
  /** Controls by name. A field asks for one with `ui: { control: name }`. */
  controls?: Record<string, Template<ControlView>>;
  /** Replaces the policy, for a layout that loads from other origins. */
  contentSecurityPolicy?: string;
  /** Replaces the pages' own words. A sentence that is left out stays in English. */
  words?: PerRequest<Words>;
  /** The language tag of the words, which also decides how numbers and times are written. Default `en`. */
  lang?: PerRequest<string>;
  /** The zone that times are shown and typed in, such as `Europe/Paris`. The default is the browser's, else UTC. */
  timeZone?: PerRequest<string>;
}
