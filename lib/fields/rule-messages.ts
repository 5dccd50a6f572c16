import type { ErrorObject } from 'ajv/dist/2020';
import { clip } from './tree';

/** One broken rule, with the steps from the value to the place. */
export interface BrokenRule {
  steps: string[];
  message: string;
  code?: 'LIMIT_EXCEEDED';
}

export function mustBeOneOf(values: readonly unknown[]): string {
  const shown = values.slice(0, 20).map((value) => JSON.stringify(value));
  if (values.length === 0) return 'has no allowed value';
  return `must be ${values.length > 1 ? 'one of ' : ''}${shown.join(', ')}${values.length > shown.length ? ', …' : ''}`;
}

/** Long keys and messages are cut, because thousands of problems may repeat them. */
export function describeError({
  instancePath,
  keyword,
  params,
  message = `breaks the rule ${keyword}`,
}: ErrorObject): BrokenRule {
  const steps = clip(instancePath)
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  if (keyword === 'required')
    return {
      steps: [...steps, clip(params.missingProperty)],
      message: 'is required',
    };
  if (keyword === 'additionalProperties')
    return {
      steps: [...steps, clip(params.additionalProperty)],
      message: 'is not allowed',
    };
  return { steps, message: clip(message, 1000) };
}
