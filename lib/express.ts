export { contentRouter } from './http/router';
export type {
  AccessRequest,
  Action,
  ContentRouterOptions,
} from './http/options';
export type {
  ControlView,
  PageOptions,
  PageView,
  Template,
} from './http/pages/options';
export { pageWords } from './http/pages/words';
export type { PageWords, Phrase } from './http/pages/words';
