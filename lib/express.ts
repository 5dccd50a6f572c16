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
