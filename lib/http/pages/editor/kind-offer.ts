// Which kinds the editor offers for a field, and the page that lists them.
import { isItem } from '../../../fields/tree';
import { sentence, translator } from '../words';
import {
  asKind,
  CONTAINERS,
  kindOf,
  KINDS,
  shapeOf,
  type FieldKind,
} from './kinds';
import { linkableModels } from './reference-inputs';
import { addUrl, fieldUrl, isInner, type Subject } from './subject';

const FAMILIES: [string, FieldKind[]][] = [
  [
    sentence('Texts'),
    ['text', 'long_text', 'email', 'link', 'colour', 'secret'],
  ],
  [sentence('Numbers and dates'), ['number', 'money', 'date', 'datetime']],
  [sentence('Choices'), ['yes_no', 'choice', 'choices', 'reference']],
  [sentence('Groups and lists'), ['group', 'repeating', 'list', 'map']],
];

/** The kinds that a new field can have, or that a field can be changed to. */
export async function kindsOnOffer(subject: Subject): Promise<FieldKind[]> {
  const { call, node, declared } = subject;
  const canLink =
    !declared && !isInner(subject) && (await linkableModels(call)).length > 0;
  const isPossible = (kind: FieldKind): boolean =>
    kind === 'reference' ? canLink : kind !== 'secret' || !isInner(subject);
  function isReachable(kind: FieldKind): boolean {
    if (!node) return true;
    const { definition } = node;
    const from = kindOf(definition);
    // Stored values can't be converted to a group or from one, so that change isn't offered. A map's values are the
    // exception, because there is no other way to make them groups.
    const movesValues = [from, kind].some((each) => CONTAINERS.includes(each));
    if (from === kind || (movesValues && !isItem(node))) return false;
    if (isItem(node) && kind === 'map') return false;
    return (
      !declared ||
      shapeOf(asKind(definition, kind, false)) === shapeOf(definition)
    );
  }
  return FAMILIES.flatMap(([, kinds]) => kinds).filter(
    (kind) => isPossible(kind) && isReachable(kind),
  );
}

/** What editor/kinds.hbs is given. */
export async function kindsView(subject: Subject): Promise<object> {
  const { call, node, parent } = subject;
  const t = translator(call);
  const offered = await kindsOnOffer(subject);
  const families = FAMILIES.map(([title, kinds]) => ({
    title: t(title),
    kinds: kinds
      .filter((kind) => offered.includes(kind))
      .map((kind) => ({
        id: `kind:${kind}`,
        label: t(KINDS[kind].label),
        example: t(KINDS[kind].example),
        url: node
          ? fieldUrl(call, node, { kind })
          : addUrl(call, parent, { kind }),
      })),
  }));
  return { families: families.filter(({ kinds }) => kinds.length > 0) };
}
