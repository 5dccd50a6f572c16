import type { Call } from '../call';
import { ownerLabels } from '../labels';

export const ownerLabel = async (call: Call, id: string): Promise<string> =>
  (await ownerLabels(call, [id])).get(id) ?? id;
