import Handlebars from 'handlebars';
import type { HelperOptions } from 'handlebars';
import memoize from 'lodash/memoize';
import { FILES } from './files';
import type { Template } from './options';

// The pages have an instance of their own, so that the application's partials and helpers stay apart.
const handlebars = Handlebars.create();

const compile = memoize((source: string) => handlebars.compile(source));

/** Renders one of the pages' own templates: `frame/home` is frame/home.hbs. */
export const render = (name: string, view: unknown): string =>
  compile(FILES[`${name}.hbs`])(view);

const { escapeExpression: escape, SafeString } = handlebars;

// Prettier checks and formats the templates. It can parse no partial, no block inside a tag, and no computed
// tag name, so these helpers take their places. A helper hides a key of the same name in any view.
handlebars.registerHelper({
  /** `{{include "folder/name" view}}` is another template. */
  include: (name: string, view: unknown) => new SafeString(render(name, view)),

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
  template: Template<View>,
  view: View,
): string =>
  (typeof template === 'string' ? compile(template) : template)(view);
