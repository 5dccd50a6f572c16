import { migration } from '../../../lib';

export const { up, down } = migration();
