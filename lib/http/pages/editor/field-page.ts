// The pages about one field: its form, the choice of another kind, and the question before it is deleted.
import {
  isGroup,
  isItem,
  joinPath,
  type FieldNode,
} from '../../../fields/tree';
import { parseQuery, type StoreCall } from '../../request/store-call';
import { csrfToken } from '../csrf';
import { editorUrl, sendPage, storeLink } from '../render';
import type { Link } from '../render';
import { render } from '../templates';
import { fullLabelOf, labelOf } from '../wording';
import { translator } from '../words';
import type { DefinitionForm } from './definition-form';
import type { Failure } from './failure';
import type { Texts } from './input';
import { kindsOnOffer, kindsView } from './kind-offer';
import { kindOf, KINDS, WITH_CHOICES } from './kinds';
import { reviewView, type Review } from './review';
import { addUrl, fieldUrl, isReadOnly, takesFields, titleOf } from './subject';
import type { Edited, Subject } from './subject';

/** What the page of a field shows besides its definition. */
interface FieldPageState extends Partial<Failure> {
  /** What was typed into the definition's form. */
  texts?: Texts;
  /** What was typed as the new path. */
  newPath?: string;
  review?: Review;
}

const trailOf = (call: StoreCall): Link[] => [
  storeLink(call),
  { label: translator(call)('Fields'), url: editorUrl(call) },
];

/** Why some edits aren't offered. */
function notesOf({ edited, shown }: DefinitionForm): string[] {
  const { call, base, isShared, declared, overwritten, kind } = edited;
  const t = translator(call);
  const notes = [];
  if (isShared)
    notes.push(
      t(
        'This field is shared with other accounts, so it cannot be changed here.',
      ),
    );
  else if (overwritten)
    notes.push(
      t(
        'The application’s code declares this field, and would undo any change to its settings at the next restart.',
      ),
    );
  else if (declared)
    notes.push(
      t(
        'The application’s code declares this field. What you change here is kept, but the field cannot be renamed, deleted or stored in another way.',
      ),
    );
  if (WITH_CHOICES.includes(kind) && !shown.has('choices'))
    notes.push(
      t(
        'These choices are too many or too unusual for rows. They are under Advanced, in the rules.',
      ),
    );
  if (kind === 'secret' && !call.store.canEncrypt && !base.encrypted)
    notes.push(
      t(
        'The application has no encryption keys, so this secret is hidden but not encrypted.',
      ),
    );
  return notes;
}

/** The groups that a field can move to, each as the path that it would have there. */
async function placesFor(
  { call, manager }: Subject,
  node: FieldNode,
): Promise<object[]> {
  const groups = await manager.permission.filter(
    manager.fields.all.filter(
      (each) => isGroup(each) && ![each, ...each.ancestors].includes(node),
    ),
  );
  if (groups.length === 0) return [];
  return [undefined, ...groups].map((group) => ({
    path: joinPath(group?.path, node.name),
    label: group ? fullLabelOf(group) : translator(call)('No group'),
    selected: group === node.parent,
  }));
}

/** What can be done to a field besides editing it; `undefined` if nothing can. */
async function actionsOf(
  subject: Subject,
  node: FieldNode,
  newPath: string | undefined,
): Promise<object | undefined> {
  const { call, declared, isShared } = subject;
  if (isShared || isItem(node) || (declared && node.holder)) return undefined;
  return {
    action: fieldUrl(call, node),
    csrf: csrfToken(call),
    path: newPath ?? node.path,
    canRename: !declared || newPath !== undefined,
    places: !declared && !node.holder && (await placesFor(subject, node)),
    canLock: !node.holder,
    locked: node.definition.locked,
    dropUrl: !declared && fieldUrl(call, node, { drop: '' }),
  };
}

async function kindLinks(edited: Edited): Promise<Link[]> {
  const { call, node, parent } = edited;
  const t = translator(call);
  const label = t('Change the kind');
  if (!node) return [{ label, url: addUrl(call, parent) }];
  const canChange =
    !isReadOnly(edited) && (await kindsOnOffer(edited)).length > 0;
  const values = node.format === 'map' && !isItem(node) && node.item;
  return [
    ...(canChange ? [{ label, url: fieldUrl(call, node, { kinds: '' }) }] : []),
    ...(values
      ? [{ label: t('Settings of each value'), url: fieldUrl(call, values) }]
      : []),
  ];
}

export async function sendForm(
  form: DefinitionForm,
  { status, notice, mistakes, texts, newPath, review }: FieldPageState = {},
): Promise<void> {
  const { edited } = form;
  const { call, node, parent, kind, isShared } = edited;
  const t = translator(call);
  const query: Record<string, string> = parseQuery(call.req).has('kind')
    ? { kind }
    : {};
  const kindLabel = t(KINDS[kind].label);
  const oldKind = node && kindOf(node.definition);
  const view = {
    ...(await form.view(texts, mistakes)),
    action: node ? fieldUrl(call, node, query) : addUrl(call, parent, query),
    cancel: editorUrl(call),
    csrf: csrfToken(call),
    submit: node ? t('Save field') : t('Add field'),
    // The review has a button of its own, which is then the one to press.
    submitClass: review?.approval ? '' : 'sc-primary',
    readOnly: isReadOnly(edited),
    notes: notesOf(form),
    review:
      node &&
      review &&
      (await reviewView(call, review, {
        label: labelOf(node),
        isRequired: Boolean(texts?.get('required')),
      })),
    existing: node && (await actionsOf(edited, node, newPath)),
    kind: (node ?? query.kind) && {
      label:
        oldKind && oldKind !== kind
          ? t('{kind}, once you save (now: {old})', {
              kind: kindLabel,
              old: t(KINDS[oldKind].label),
            })
          : kindLabel,
      links: await kindLinks(edited),
    },
  };
  const newTitle = parent
    ? t('New field in {label}', { label: labelOf(parent) })
    : t('New field');
  sendPage(call, {
    status,
    notice,
    title: node ? titleOf(call, node) : newTitle,
    trail: trailOf(call),
    links:
      node && takesFields(node, isShared)
        ? [{ label: t('Add a field inside'), url: addUrl(call, node) }]
        : [],
    // A new field with no kind yet gets the list of kinds, with the form for a custom field folded away below it.
    content: view.kind
      ? render(call, 'editor/definition', view)
      : render(call, 'editor/kinds', {
          ...(await kindsView(edited)),
          custom: { ...view, isOpen: texts !== undefined },
        }),
  });
}

export async function sendKinds(
  subject: Subject,
  node: FieldNode,
): Promise<void> {
  const { call } = subject;
  const label = titleOf(call, node);
  sendPage(call, {
    title: translator(call)('Change the kind of {label}', { label }),
    trail: [...trailOf(call), { label, url: fieldUrl(call, node) }],
    content: render(call, 'editor/kinds', await kindsView(subject)),
  });
}

export async function sendDrop(
  { call, manager, declared }: Subject,
  node: FieldNode,
): Promise<void> {
  const t = translator(call);
  const { fields, values } = await manager.drop(node.path, true);
  const label = labelOf(node);
  sendPage(call, {
    title: t('Delete {label}?', { label }),
    trail: trailOf(call),
    content: render(call, 'editor/drop', {
      action: editorUrl(call, node.path),
      csrf: csrfToken(call),
      label,
      declared,
      fields: t('{count} field|{count} fields', { count: fields }),
      values: t('{count} stored value|{count} stored values', {
        count: values,
      }),
    }),
  });
}
