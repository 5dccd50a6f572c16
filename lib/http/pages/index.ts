/**
 * The admin pages: the list of records, a record's form, and the field editor.
 *
 * A page is rendered on the server, and works without JavaScript. Its route builds a plain view, `render` fills a
 * Handlebars template (.hbs) with it, and `sendPage` puts the result in the frame and the layout. Each page's folder
 * also holds its styles (.css) and its scripts (.browser.js). All the styles are served as one file, and so are all
 * the scripts.
 */
export { sendAsset } from './frame/assets';
export { editorPages } from './editor/routes';
export { sendHome } from './frame/home-page';
export { storePages } from './store-routes';
export { sendProblemPage } from './frame/send-page';
