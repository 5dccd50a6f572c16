import type { Request } from 'express';
import { ContentError } from '../../../models/errors';
import type { Exchange } from '../request/store-call';
import type { PageOptions, PerRequest } from '../request/page-options';

export const getPageOptions = ({ settings }: Exchange): PageOptions =>
  settings.pages || {};

const isFunction = <Value>(
  option: PerRequest<Value>,
): option is (req: Request) => Value | undefined =>
  typeof option === 'function';

/** Returns the value that an option has for this request. */
export const resolveOption = <Value>(
  { req }: Exchange,
  option: PerRequest<Value> | undefined,
): Value | undefined =>
  option !== undefined && isFunction(option) ? option(req) : option;

/** Builds the error for an option whose value, for this request, is of no use. */
export const createOptionError = (
  name: keyof PageOptions,
  expected: string,
): ContentError =>
  new ContentError(
    'INVALID_OPTION',
    `contentRouter: pages.${name} must be ${expected}`,
  );
