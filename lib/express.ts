export { contentRouter } from './http/router';
export type {
  AccessRequest,
  Action,
  ContentRouterOptions,
  ListOptions,
  ReferenceOptions,
} from './http/options';
export type {
  ControlView,
  PageOptions,
  PageView,
  PerRequest,
  Template,
  Translation,
  Words,
} from './http/pages/options';
