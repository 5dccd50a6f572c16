import Handlebars from 'handlebars';
import type { HelperOptions } from 'handlebars';
import { memoize } from 'lodash';
import type { Exchange } from '../../request/store-call';
import { FILES } from '../files';
import type { Template } from '../../request/page-options';
import { formatTime } from '../text/times';
import { getTranslator } from '../text/translate';

// The pages have an instance of their own, so that the application's partials and helpers stay apart.
const handlebars = Handlebars.create();

const compile = memoize((source: string) => handlebars.compile(source));

/**
 * Renders one of the pages' own templates in the viewer's language. The name `frame/home` stands for
 * frame/templates/home.hbs.
 */
export const render = (
  exchange: Exchange,
  name: string,
  view: unknown,
): string =>
  compile(FILES[`${name.replace('/', '/templates/')}.hbs`])(view, {
    data: { exchange },
  });

const getExchange = ({ data }: HelperOptions): Exchange => data.exchange;

const { escapeExpression: escape, SafeString } = handlebars;

// Prettier checks and formats the templates. It can parse no partial, no block inside a tag, and no computed
// tag name, so these helpers take their places. A helper hides a key of the same name in any view.
handlebars.registerHelper({
  /** `{{include "folder/name" view}}` is another template. */
  include: (name: string, view: unknown, options: HelperOptions) =>
    new SafeString(render(getExchange(options), name, view)),

  /** `{{t "Remove {label}" label=name}}` is a sentence in the viewer's words. */
  t: (english: string, options: HelperOptions) =>
    getTranslator(getExchange(options))(english, options.hash),

  /** `{{timeTag instant}}` is a `<time>` in the viewer's zone. */
  timeTag(instant: Date | string, options: HelperOptions) {
    const text = escape(formatTime(getExchange(options), instant));
    const exact = new Date(instant).toISOString();
    return new SafeString(`<time datetime="${exact}">${text}</time>`);
  },

  /** `{{headingTag 2 text id}}` is an `<h2>`. */
  headingTag: (level: number, text: string, id: string) =>
    new SafeString(`<h${level} id="${escape(id)}">${escape(text)}</h${level}>`),

  /** `<input {{attributes object checked=flag}}>` leaves out each attribute that is false, null or undefined. */
  attributes(...given: unknown[]) {
    const { hash } = given.pop() as HelperOptions;
    const html = Object.entries(Object.assign({}, ...given, hash))
      .filter(([, value]) => (value ?? false) !== false)
      .map(([name, value]) =>
        value === true ? name : `${name}="${escape(String(value))}"`,
      );
    return new SafeString(html.join(' '));
  },

  /** `(concat id ":label")` joins texts. */
  concat: (...given: unknown[]) => given.slice(0, -1).join(''),
});

/** Renders a layout or a control that the application gave. */
export const renderCustom = <View>(
  exchange: Exchange,
  template: Template<View>,
  view: View,
): string =>
  typeof template === 'string'
    ? compile(template)(view, { data: { exchange } })
    : template(view);
