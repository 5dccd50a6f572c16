// The routes that read and edit a store's fields.
import type { FieldDefinition } from '../../fields/definition';
import { isPlainObject } from '../../fields/json';
import { readJson } from '../request/body';
import {
  HttpError,
  createNoFieldError,
  createNoRouteError,
} from '../request/http-errors';
import { checkRouteOptions, readDryRun } from '../request/route-options';
import {
  buildUrl,
  dispatchByMethod,
  sendJson,
  type StoreCall,
} from '../request/store-call';
import { FieldManager } from '../services/field-manager';

const createBadRequestError = (message: string): HttpError =>
  new HttpError(400, message);

/** Honours `If-Match: *`, which lets a PUT only change a field, and `If-None-Match: *`, which lets it only add one. */
function checkExistence(
  { req }: StoreCall,
  path: string,
  exists: boolean,
): void {
  if (req.get(exists ? 'If-None-Match' : 'If-Match') === undefined) return;
  throw new HttpError(
    412,
    exists
      ? `There is a field "${path}" already.`
      : `There is no field "${path}".`,
  );
}

async function getFields(call: StoreCall, path?: string): Promise<void> {
  const manager = await FieldManager.open(call, 'json', path);
  await checkRouteOptions(call, 'readFields');
  await (path === undefined
    ? sendFields(call, manager)
    : sendField(call, manager, path));
}

async function sendFields(
  call: StoreCall,
  manager: FieldManager,
): Promise<void> {
  sendJson(call.res, { fields: await manager.describe(manager.fields.roots) });
}

async function sendField(
  call: StoreCall,
  manager: FieldManager,
  path: string,
  status = 200,
): Promise<void> {
  const node = manager.find(path);
  const field = (await manager.describe([node]))[node.name];
  const values = (await call.store.counts()).get(path) ?? 0;
  sendJson(call.res, { path, field, values }, status);
}

/** Answers an edit with the field as it is now. */
async function sendEdited(
  call: StoreCall,
  path: string,
  status?: number,
): Promise<void> {
  await sendField(
    call,
    await FieldManager.open(call, 'json', path),
    path,
    status,
  );
}

async function reorder(call: StoreCall): Promise<void> {
  const manager = await FieldManager.open(call, 'json');
  await checkRouteOptions(call, 'patchFields');
  const [, order] = await readJson(call, 'order');
  if (!Array.isArray(order) || order.some((path) => typeof path !== 'string'))
    throw createBadRequestError('"order" must be an array of paths.');
  await manager.reorder(order);
  await sendFields(call, await FieldManager.open(call, 'json'));
}

async function put(call: StoreCall, path: string): Promise<void> {
  const manager = await FieldManager.open(call, 'json', path);
  await checkRouteOptions(call, 'putField');
  const dryRun = readDryRun(call);
  const [, given] = await readJson(call, 'field');
  const definition = typeof given === 'string' ? { format: given } : given;
  if (!isPlainObject(definition))
    throw createBadRequestError(
      `"field" must be a definition, or a format's name.`,
    );
  // The store checks the rest.
  const field = definition as unknown as FieldDefinition;
  const exists = manager.fields.findDefined(path) !== undefined;
  checkExistence(call, path, exists);
  if (exists)
    return sendJson(call.res, await manager.change(path, field, { dryRun }));
  if (dryRun) throw createNoFieldError(path);
  await manager.add(path, field);
  call.res.set('Location', buildUrl(call, '_fields', call.name, path));
  await sendEdited(call, path, 201);
}

async function patch(call: StoreCall, path: string): Promise<void> {
  const manager = await FieldManager.open(call, 'json', path);
  await checkRouteOptions(call, 'patchFields');
  const [key, value] = await readJson(call, 'path', 'locked');
  if (key === 'path' && typeof value === 'string') {
    await manager.rename(path, value);
    return sendEdited(call, value);
  }
  if (key === 'locked' && typeof value === 'boolean') {
    await manager.setLocked(path, value);
    return sendEdited(call, path);
  }
  throw createBadRequestError(
    '"path" must be a string, and "locked" a boolean.',
  );
}

async function drop(call: StoreCall, path: string): Promise<void> {
  const manager = await FieldManager.open(call, 'json', path);
  await checkRouteOptions(call, 'dropField');
  sendJson(call.res, await manager.drop(path, readDryRun(call)));
}

/** `/_fields/:store` and `/_fields/:store/:path`. */
export function routeFields(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (segments.length > 1) throw createNoRouteError();
  if (segments.length === 0) {
    return dispatchByMethod(call, {
      GET: () => getFields(call),
      PATCH: () => reorder(call),
    });
  }
  const [path] = segments;
  return dispatchByMethod(call, {
    GET: () => getFields(call, path),
    PUT: () => put(call, path),
    PATCH: () => patch(call, path),
    DELETE: () => drop(call, path),
  });
}
