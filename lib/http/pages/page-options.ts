import type { Request } from 'express';
import type { Exchange } from '../call';
import type { PageOptions, PerRequest } from './options';

export const pageOptions = ({ settings }: Exchange): PageOptions =>
  settings.pages || {};

const isFunction = <Value>(
  option: PerRequest<Value>,
): option is (req: Request) => Value | undefined =>
  typeof option === 'function';

/** The value that an option has for this request. */
export const perRequest = <Value>(
  { req }: Exchange,
  option: PerRequest<Value> | undefined,
): Value | undefined =>
  option !== undefined && isFunction(option) ? option(req) : option;
