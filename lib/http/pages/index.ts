/**
 * The admin pages are the list of records (list/), a record's form (form/), and the field editor (editor/). A page is
 * rendered on the server, and works without JavaScript. Its route builds a plain view, `render` fills a Handlebars
 * template with it, and `sendPage` puts the result in the frame and the layout (frame/). The folder text/ translates
 * sentences and formats values. Each page keeps its templates in templates/, and its styles and scripts in browser/.
 * All the styles are served as one file, and so are all the scripts.
 */
export { sendAsset } from './frame/assets';
export { routeEditorPages } from './editor/routes';
export { sendHome } from './frame/home-page';
export { routeStorePages } from './store-routes';
export { sendProblemPage } from './frame/send-page';
