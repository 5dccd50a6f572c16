export { contentRouter } from './http/router';
export type {
  AccessRequest,
  Action,
  ContentRouterOptions,
  ListOptions,
  ReferenceOptions,
} from './http/request/options';
export type {
  ControlView,
  PageOptions,
  PageView,
  Template,
  Words,
} from './http/request/page-options';
