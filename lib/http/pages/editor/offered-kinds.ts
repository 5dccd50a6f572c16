// This file decides which kinds the editor offers for a field, and builds the page that lists them.
import { isItem } from '../../../fields/tree';
import { sentence, getTranslator } from '../text/translate';
import {
  convertToKind,
  CONTAINERS,
  detectFieldKind,
  FIELD_KINDS,
  getStorageShape,
  type FieldKind,
} from './field-kinds';
import { listLinkableModels } from './inputs/references';
import {
  getAddUrl,
  getFieldUrl,
  isSubfield,
  type EditorField,
} from './editor-field';

const FAMILIES: [string, FieldKind[]][] = [
  [
    sentence('Texts'),
    ['text', 'long_text', 'email', 'link', 'colour', 'secret'],
  ],
  [sentence('Numbers and dates'), ['number', 'money', 'date', 'datetime']],
  [sentence('Choices'), ['yes_no', 'choice', 'choices', 'reference']],
  [sentence('Groups and lists'), ['group', 'repeating', 'list', 'map']],
];

/** Lists the kinds that a new field can have, or that a field can be changed to. */
export async function listOfferedKinds(
  field: EditorField,
): Promise<FieldKind[]> {
  const { call, node, declared } = field;
  const canLink =
    !declared &&
    !isSubfield(field) &&
    (await listLinkableModels(call)).length > 0;
  const isPossible = (kind: FieldKind): boolean =>
    kind === 'reference' ? canLink : kind !== 'secret' || !isSubfield(field);
  function canChangeTo(kind: FieldKind): boolean {
    if (!node) return true;
    const { definition } = node;
    const from = detectFieldKind(definition);
    // Stored values can't be converted to a group or from one, so that change isn't offered. A map's values are the
    // exception, because there is no other way to make them groups.
    const movesValues = [from, kind].some((each) => CONTAINERS.includes(each));
    if (from === kind || (movesValues && !isItem(node))) return false;
    if (isItem(node) && kind === 'map') return false;
    return (
      !declared ||
      getStorageShape(convertToKind(definition, kind, false)) ===
        getStorageShape(definition)
    );
  }
  return FAMILIES.flatMap(([, kinds]) => kinds).filter(
    (kind) => isPossible(kind) && canChangeTo(kind),
  );
}

/** Builds what editor/templates/kinds.hbs is given. */
export async function buildKindsView(field: EditorField): Promise<object> {
  const { call, node, parent } = field;
  const t = getTranslator(call);
  const offered = await listOfferedKinds(field);
  const families = FAMILIES.map(([title, kinds]) => ({
    title: t(title),
    kinds: kinds
      .filter((kind) => offered.includes(kind))
      .map((kind) => ({
        id: `kind:${kind}`,
        label: t(FIELD_KINDS[kind].label),
        example: t(FIELD_KINDS[kind].example),
        url: node
          ? getFieldUrl(call, node, { kind })
          : getAddUrl(call, parent, { kind }),
      })),
  }));
  return { families: families.filter(({ kinds }) => kinds.length > 0) };
}
