import Handlebars from 'handlebars';
import type { Template } from '../options';
import { CONTROL_PARTIALS } from './controls';
import { FORM_PARTIALS } from './form';

// An instance of our own, so that the application's partials and helpers stay apart from ours.
const handlebars = Handlebars.create();
const compiled = new Map<string, Handlebars.TemplateDelegate>();

function compile(source: string): Handlebars.TemplateDelegate {
  // Indenting a partial would also indent the text inside a textarea.
  const template =
    compiled.get(source) ?? handlebars.compile(source, { preventIndent: true });
  compiled.set(source, template);
  return template;
}

const partials = { ...CONTROL_PARTIALS, ...FORM_PARTIALS };
for (const [name, source] of Object.entries(partials))
  handlebars.registerPartial(name, compile(source));

export const render = <View>(template: Template<View>, view: View): string =>
  (typeof template === 'string' ? compile(template) : template)(view);
