import { failure } from './helpers';

export const VARIANTS = {
  format: 'array',
  items: {
    format: 'object',
    children: {
      size: {
        format: 'string',
        required: true,
        rules: { enum: ['S', 'M', 'L'] },
      },
      stock: { format: 'number', default: 0, rules: { minimum: 0 } },
      price: { format: 'string', cast: 'decimal' },
      since: 'datetime',
      tags: 'array',
    },
  },
};

export const RINGTONES = { format: 'object', values: 'string' };

/** Resolves to the problems that a call is refused for, each as its path and its message. */
export async function refusals(work, code = 'INVALID_VALUE') {
  const { errors } = await failure(work, code);
  return errors.map(({ path, message }) => `${path} ${message}`);
}
