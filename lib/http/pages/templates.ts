import Handlebars from 'handlebars';
import type { HelperOptions } from 'handlebars';
import memoize from 'lodash/memoize';
import type { Exchange } from '../call';
import { FILES } from './files';
import type { Template } from './options';
import { wordsOf } from './words';
import type { Say, WordKey } from './words';

// The pages have an instance of their own, so that the application's partials and helpers stay apart.
const handlebars = Handlebars.create();

const compile = memoize((source: string) => handlebars.compile(source));

const renderFile = (name: string, view: unknown, say: Say): string =>
  compile(FILES[`${name}.hbs`])(view, { data: { say } });

// Prettier checks and formats the templates, and it can parse neither a partial nor a block inside a tag.
// `include`, `textIf` and `attributes` take their places.
handlebars.registerHelper({
  /** `{{say "key" name=value}}` is one of the pages' words. */
  say: (key: WordKey, { data, hash }: HelperOptions) => data.say(key, hash),

  /** `{{include "folder/name" view}}` is another template. */
  include: (name: string, view: unknown, { data }: HelperOptions) =>
    new handlebars.SafeString(renderFile(name, view, data.say)),

  /** `class="{{textIf condition 'name'}}"` is the text or nothing. */
  textIf: (condition: unknown, text: string) => (condition ? text : ''),

  /** `<input {{attributes object checked=flag}}>` leaves out each attribute that is false, null or undefined. */
  attributes(...given: unknown[]) {
    const { hash } = given.pop() as HelperOptions;
    const html = Object.entries(Object.assign({}, ...given, hash))
      .filter(([, value]) => (value ?? false) !== false)
      .map(([name, value]) =>
        value === true
          ? name
          : `${name}="${handlebars.escapeExpression(String(value))}"`,
      );
    return new handlebars.SafeString(html.join(' '));
  },
});

/** Renders one of the pages' own templates: `frame/home` is frame/home.hbs. */
export const render = (
  exchange: Exchange,
  name: string,
  view: object,
): string => renderFile(name, view, wordsOf(exchange));

/** Renders a layout or a control that the application gave. */
export const renderCustom = <View>(
  template: Template<View>,
  view: View,
): string =>
  (typeof template === 'string' ? compile(template) : template)(view);
