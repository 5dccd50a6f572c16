// The routes that read and edit a store's fields.
import type { FieldDefinition } from '../../fields/definition';
import { isRecord } from '../../fields/json';
import { readJson } from '../request/body';
import { HttpError, noField, noRoute } from '../request/http-errors';
import {
  buildUrl,
  dispatchByMethod,
  sendJson,
  type StoreCall,
} from '../request/store-call';
import { FieldManager } from '../services/field-manager';
import { readWriteQuery } from './write-query';

const badRequest = (message: string): HttpError => new HttpError(400, message);

/** Whether the request asks for a dry run. It refuses any condition that the route would ignore. */
function readConditions(call: StoreCall, { hasDryRun = true } = {}): boolean {
  if ((call.req.get('If-Match')?.trim() ?? '*') !== '*')
    throw badRequest('Fields have no revision, so they take no If-Match.');
  return readWriteQuery(call, { hasDryRun });
}

async function sendFields(call: StoreCall): Promise<void> {
  const manager = await FieldManager.open(call, 'json');
  sendJson(call.res, { fields: await manager.describe(manager.fields.roots) });
}

async function sendField(
  call: StoreCall,
  path: string,
  status = 200,
): Promise<void> {
  const manager = await FieldManager.open(call, 'json', path);
  const node = manager.find(path);
  const field = (await manager.describe([node]))[node.name];
  const values = (await call.store.counts()).get(path) ?? 0;
  sendJson(call.res, { path, field, values }, status);
}

async function reorder(call: StoreCall): Promise<void> {
  const manager = await FieldManager.open(call, 'json');
  readConditions(call, { hasDryRun: false });
  const [, order] = await readJson(call, 'order');
  if (!Array.isArray(order) || order.some((path) => typeof path !== 'string'))
    throw badRequest('"order" must be an array of paths.');
  await manager.reorder(order);
  await sendFields(call);
}

async function put(call: StoreCall, path: string): Promise<void> {
  const manager = await FieldManager.open(call, 'json', path);
  const dryRun = readConditions(call);
  const [, given] = await readJson(call, 'field');
  const definition = typeof given === 'string' ? { format: given } : given;
  if (!isRecord(definition))
    throw badRequest(`"field" must be a definition, or a format's name.`);
  // The store checks the rest.
  const field = definition as unknown as FieldDefinition;
  if (manager.fields.definedAt(path))
    return sendJson(call.res, await manager.change(path, field, { dryRun }));
  if (dryRun) throw noField(path);
  await manager.add(path, field);
  call.res.set('Location', buildUrl(call, '_fields', call.name, path));
  await sendField(call, path, 201);
}

async function patch(call: StoreCall, path: string): Promise<void> {
  const manager = await FieldManager.open(call, 'json', path);
  readConditions(call, { hasDryRun: false });
  const [key, value] = await readJson(call, 'path', 'locked');
  if (key === 'path' && typeof value === 'string') {
    await manager.rename(path, value);
    return sendField(call, value);
  }
  if (key === 'locked' && typeof value === 'boolean') {
    await manager.setLocked(path, value);
    return sendField(call, path);
  }
  throw badRequest('"path" must be a string, and "locked" a boolean.');
}

async function drop(call: StoreCall, path: string): Promise<void> {
  const manager = await FieldManager.open(call, 'json', path);
  sendJson(call.res, await manager.drop(path, readConditions(call)));
}

/** `/_fields/:store` and `/_fields/:store/:path`. */
export function fieldRoutes(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (segments.length > 1) throw noRoute();
  if (segments.length === 0) {
    return dispatchByMethod(call, {
      GET: () => sendFields(call),
      PATCH: () => reorder(call),
    });
  }
  const [path] = segments;
  return dispatchByMethod(call, {
    GET: () => sendField(call, path),
    PUT: () => put(call, path),
    PATCH: () => patch(call, path),
    DELETE: () => drop(call, path),
  });
}
