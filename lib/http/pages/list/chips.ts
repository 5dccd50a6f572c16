// A chip shows one active filter as a short sentence, with a link that removes it.
import type { FilterTerm } from '../../list/query-string';
import type { Listing } from '../../list/listing';
import type { Link } from '../frame/send-page';
import { sentence, getTranslator } from '../text/translate';
import type { ListAddress } from './address';
import { createDayFormatter, loadFormatter } from './formatters';
import { getFullLabel } from '../text/labels';

const IS = sentence('{label}: {value}');
const IS_NOT = sentence('{label}: not {value}');
const CONTAINS = sentence('{label} contains “{value}”');
const MATCHES = sentence('{label} is like “{value}”');
const DIFFERS = sentence('{label} is not like “{value}”');

const SENTENCES: Record<string, string> = {
  ne: IS_NOT,
  notIn: IS_NOT,
  notContains: IS_NOT,
  notOverlap: IS_NOT,
  gt: sentence('{label}: more than {value}'),
  gte: sentence('{label}: at least {value}'),
  lt: sentence('{label}: less than {value}'),
  lte: sentence('{label}: at most {value}'),
  between: sentence('{label}: between {value}'),
  notBetween: sentence('{label}: not between {value}'),
  from: sentence('{label}: from {value}'),
  to: sentence('{label}: up to {value}'),
  substring: CONTAINS,
  iSubstring: CONTAINS,
  startsWith: sentence('{label} starts with “{value}”'),
  endsWith: sentence('{label} ends with “{value}”'),
  like: MATCHES,
  iLike: MATCHES,
  notLike: DIFFERS,
  notILike: DIFFERS,
};

async function describeTerm(
  { call, fields }: Listing,
  { path, operator, values }: FilterTerm,
  owners: string[],
): Promise<string> {
  const t = getTranslator(call);
  const { field } = fields.getFilterPlace(path);
  // The key of a map is in the path alone.
  const label = field.path === path ? getFullLabel(field) : path;
  if (['null', 'empty', 'stored'].includes(operator)) {
    const isTrue = values[0].toLowerCase() === 'true';
    return isTrue === (operator === 'stored')
      ? t('{label} has a value', { label })
      : t('{label} has no value', { label });
  }
  const format = ['on', 'from', 'to'].includes(operator)
    ? createDayFormatter(call)
    : await loadFormatter(call, field, { values, owners });
  const value = values.map(format).join(', ');
  return t(SENTENCES[operator] ?? IS, { label, value });
}

export async function buildChips(
  listing: Listing,
  address: ListAddress,
  owners: string[],
): Promise<Link[]> {
  const { terms, search } = listing.query;
  const t = getTranslator(listing.call);
  const chip = (label: string, key: string): Link => ({
    label,
    url: address.without((name) => name === key).url,
  });
  const chips =
    search === undefined
      ? []
      : [chip(t('Search: “{value}”', { value: search }), 'search')];
  for (const term of terms)
    chips.push(chip(await describeTerm(listing, term, owners), term.key));
  return chips;
}
