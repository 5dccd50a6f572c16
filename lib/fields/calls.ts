// A definition names the application's validators and casts, and may give each some arguments.
import { cloneDeep } from 'lodash';
import type { Call, FieldDefinition } from './definition';
import { isPlainObject } from './json';

/** Whether a value is a name, or `{ name, args }`. */
export const isCall = (value: unknown): value is Call =>
  typeof value === 'string' ||
  (isPlainObject(value) &&
    typeof value.name === 'string' &&
    (value.args === undefined || Array.isArray(value.args)) &&
    Object.keys(value).every((key) => key === 'name' || key === 'args'));

/** Gives the name of the function or cast that is called. */
export function getCallName(call: Call): string;
export function getCallName(call: Call | undefined): string | undefined;
export function getCallName(call: Call | undefined): string | undefined {
  return typeof call === 'object' ? call?.name : call;
}

/** Gives a copy of the arguments, so that the application's code can't change the definition. */
export const getCallArgs = (call: Call): unknown[] =>
  typeof call === 'object' && Array.isArray(call.args)
    ? cloneDeep(call.args)
    : [];

/** Lists a field's validators, in order. */
export const listValidators = ({
  validator = [],
}: Pick<FieldDefinition, 'validator'>): Call[] => [validator].flat();

/** Writes a call with no arguments as its name alone, so that it has one spelling. */
export const shortenCall = <Given>(call: Given): Given | string =>
  isCall(call) && getCallArgs(call).length === 0 ? getCallName(call) : call;
