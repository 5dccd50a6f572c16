import { getJsonAt } from '../../../content/json/subfields';
import { isPlainObject } from '../../../fields/json';
import type { FieldNode } from '../../../fields/tree';
import type { Exchange } from '../../request/store-call';
import { formatTime } from './times';
import { getLabel } from './labels';
import { getTranslator } from './translate';

/** The names of referenced records, by key. */
type Names = ReadonlyMap<string, string>;

function formatSingleValue(
  exchange: Exchange,
  node: FieldNode,
  json: unknown,
  names?: Names,
): string {
  const t = getTranslator(exchange);
  if (node.codec.kind === 'json' || typeof json === 'object')
    return JSON.stringify(json);
  const text = String(json);
  const label =
    names?.get(text) ?? getJsonAt(node.options.ui, ['labels', text]);
  if (typeof label === 'string') return label;
  if (typeof json === 'boolean') return t(json ? 'Yes' : 'No');
  if (node.codec.kind === 'datetime' && !Number.isNaN(Date.parse(text)))
    return formatTime(exchange, text);
  const unit = getJsonAt(node.options.ui, ['unit']);
  return typeof unit === 'string' ? `${text} ${unit}` : text;
}

/**
 * Formats a value that is in the `json` spelling. Each item of a list of objects, and each key of a map, gets a line.
 */
export function formatValueLines(
  exchange: Exchange,
  node: FieldNode,
  json: unknown,
  names?: Names,
): string[] {
  if (json === undefined || json === null || json === '') return [];
  const { item } = node;
  const inline = (inner: FieldNode, value: unknown): string => {
    const text = formatValueLines(exchange, inner, value).join('; ');
    if (text === '') return '—';
    return inner.format === 'object' || inner.item ? `(${text})` : text;
  };
  if (node.format === 'array' && Array.isArray(json)) {
    if (item)
      return json.map(
        (each) => formatValueLines(exchange, item, each).join(', ') || '—',
      );
    const texts = json.map((each) =>
      formatSingleValue(exchange, node, each, names),
    );
    return texts.length > 0 ? [texts.join(', ')] : [];
  }
  if (item && isPlainObject(json))
    return Object.entries(json).map(
      ([key, value]) => `${key}: ${inline(item, value)}`,
    );
  if (node.format !== 'object' || !isPlainObject(json))
    return [formatSingleValue(exchange, node, json, names)];
  return node.children.flatMap((child) => {
    const value = getJsonAt(json, [child.name]) ?? '';
    return value === '' ? [] : `${getLabel(child)}: ${inline(child, value)}`;
  });
}
