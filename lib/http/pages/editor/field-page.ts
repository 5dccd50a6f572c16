// This file sends the pages about one field: its form, the choice of another kind, and the confirmation of its
// deletion.
import {
  isGroup,
  isItem,
  joinPath,
  type FieldNode,
} from '../../../fields/tree';
import { parseQuery, type StoreCall } from '../../request/store-call';
import { createCsrfToken } from '../frame/csrf';
import { getEditorUrl, sendPage, getStoreLink } from '../frame/send-page';
import type { Link } from '../frame/send-page';
import { render } from '../frame/render';
import { getFullLabel, getLabel } from '../text/labels';
import { getTranslator } from '../text/translate';
import type { DefinitionForm } from './definition-form';
import type { Refusal } from './refusal';
import type { InputTexts } from './inputs/input';
import { listOfferedKinds, buildKindsView } from './offered-kinds';
import { detectFieldKind, FIELD_KINDS, WITH_CHOICES } from './field-kinds';
import { buildReviewView, type Review } from './review';
import {
  getAddUrl,
  getFieldUrl,
  isReadOnly,
  takesFields,
  getFieldTitle,
} from './editor-field';
import type { EditedField, EditorField } from './editor-field';

/** What the page of a field shows besides its definition. */
interface FieldPageState extends Partial<Refusal> {
  /** What was typed into the definition's form. */
  texts?: InputTexts;
  /** What was typed as the new path. */
  newPath?: string;
  review?: Review;
}

const buildTrail = (call: StoreCall): Link[] => [
  getStoreLink(call),
  { label: getTranslator(call)('Fields'), url: getEditorUrl(call) },
];

/** Builds the notes that say why some edits aren't offered. */
function buildNotes({ edited, initialTexts }: DefinitionForm): string[] {
  const { call, base, isShared, declared, overwritten, kind } = edited;
  const t = getTranslator(call);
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
  if (WITH_CHOICES.includes(kind) && !initialTexts.has('choices'))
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

/** Returns the groups that a field can move to, each as the path that it would have there. */
async function listDestinations(
  { call, manager }: EditorField,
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
    label: group ? getFullLabel(group) : getTranslator(call)('No group'),
    selected: group === node.parent,
  }));
}

/** Describes what can be done to a field besides editing it. It returns `undefined` if nothing can. */
async function buildActionsView(
  field: EditorField,
  node: FieldNode,
  newPath: string | undefined,
): Promise<object | undefined> {
  const { call, declared, isShared } = field;
  if (isShared || isItem(node) || (declared && node.jsonField))
    return undefined;
  return {
    action: getFieldUrl(call, node),
    csrf: createCsrfToken(call),
    path: newPath ?? node.path,
    canRename: !declared || newPath !== undefined,
    places:
      !declared && !node.jsonField && (await listDestinations(field, node)),
    canLock: !node.jsonField,
    locked: node.definition.locked,
    dropUrl: !declared && getFieldUrl(call, node, { drop: '' }),
  };
}

async function buildKindLinks(edited: EditedField): Promise<Link[]> {
  const { call, node, parent } = edited;
  const t = getTranslator(call);
  const label = t('Change the kind');
  if (!node) return [{ label, url: getAddUrl(call, parent) }];
  const canChange =
    !isReadOnly(edited) && (await listOfferedKinds(edited)).length > 0;
  const values = node.format === 'map' && !isItem(node) && node.item;
  return [
    ...(canChange
      ? [{ label, url: getFieldUrl(call, node, { kinds: '' }) }]
      : []),
    ...(values
      ? [{ label: t('Settings of each value'), url: getFieldUrl(call, values) }]
      : []),
  ];
}

export async function sendForm(
  form: DefinitionForm,
  {
    status,
    notice,
    inputProblems,
    texts,
    newPath,
    review,
  }: FieldPageState = {},
): Promise<void> {
  const { edited } = form;
  const { call, node, parent, kind, isShared } = edited;
  const t = getTranslator(call);
  const query: Record<string, string> = parseQuery(call.req).has('kind')
    ? { kind }
    : {};
  const kindLabel = t(FIELD_KINDS[kind].label);
  const oldKind = node && detectFieldKind(node.definition);
  const view = {
    ...(await form.buildView(texts, inputProblems)),
    action: node
      ? getFieldUrl(call, node, query)
      : getAddUrl(call, parent, query),
    cancel: getEditorUrl(call),
    csrf: createCsrfToken(call),
    submit: node ? t('Save field') : t('Add field'),
    // The review has a button of its own, which is then the one to press.
    submitClass: review?.approval ? '' : 'sc-primary',
    readOnly: isReadOnly(edited),
    notes: buildNotes(form),
    review:
      node &&
      review &&
      (await buildReviewView(call, review, {
        label: getLabel(node),
        isRequired: Boolean(texts?.get('required')),
      })),
    existing: node && (await buildActionsView(edited, node, newPath)),
    kind: (node ?? query.kind) && {
      label:
        oldKind && oldKind !== kind
          ? t('{kind}, once you save (now: {old})', {
              kind: kindLabel,
              old: t(FIELD_KINDS[oldKind].label),
            })
          : kindLabel,
      links: await buildKindLinks(edited),
    },
  };
  const newTitle = parent
    ? t('New field in {label}', { label: getLabel(parent) })
    : t('New field');
  sendPage(call, {
    status,
    notice,
    title: node ? getFieldTitle(call, node) : newTitle,
    trail: buildTrail(call),
    links:
      node && takesFields(node, isShared)
        ? [{ label: t('Add a field inside'), url: getAddUrl(call, node) }]
        : [],
    // A new field with no kind yet gets the list of kinds, with the form for a custom field collapsed below it.
    content: view.kind
      ? render(call, 'editor/definition', view)
      : render(call, 'editor/kinds', {
          ...(await buildKindsView(edited)),
          custom: { ...view, isOpen: texts !== undefined },
        }),
  });
}

export async function sendKinds(
  field: EditorField,
  node: FieldNode,
): Promise<void> {
  const { call } = field;
  const label = getFieldTitle(call, node);
  sendPage(call, {
    title: getTranslator(call)('Change the kind of {label}', { label }),
    trail: [...buildTrail(call), { label, url: getFieldUrl(call, node) }],
    content: render(call, 'editor/kinds', await buildKindsView(field)),
  });
}

export async function sendDrop(
  { call, manager, declared }: EditorField,
  node: FieldNode,
): Promise<void> {
  const t = getTranslator(call);
  const { fields, values } = await manager.drop(node.path, true);
  const label = getLabel(node);
  sendPage(call, {
    title: t('Delete {label}?', { label }),
    trail: buildTrail(call),
    content: render(call, 'editor/drop', {
      action: getEditorUrl(call, node.path),
      csrf: createCsrfToken(call),
      label,
      declared,
      fields: t('{count} field|{count} fields', { count: fields }),
      values: t('{count} stored value|{count} stored values', {
        count: values,
      }),
    }),
  });
}
