// These scripts only make the field editor quicker. Without them, each button asks the server, which does the same.

/** Shows the name that the server would make of the label. It follows `suggestName` in models/names.ts. */
function previewName(form) {
  const { displayName: label, name } = form.elements;
  if (!name || !label) return;
  name.placeholder = label.value
    .replace(/(\p{Ll}|\p{Nd})(\p{Lu})/gu, '$1_$2')
    .toLowerCase()
    .split(/[^\p{Ll}\p{Lo}\p{Lm}\p{M}\p{Nd}-]+/u)
    .filter(Boolean)
    .join('_');
}

/** The rows of choices, and the default's control that offers them. */
class ChoiceRows {
  constructor(root) {
    this.list = root.querySelector('ol');
    this.blank = root.querySelector('template').content.firstElementChild;
    this.addButton = root.querySelector('[data-choice=add]');
    this.fallback = root.closest('form').querySelector('[data-default-choice]');
    this.added = this.rows.length;
    // Rows are remembered, not their texts, so that the default stays with a choice while that is retyped.
    this.defaults = new Set();
    this.readDefaults();
    root.addEventListener('click', (event) => this.press(event));
    root.addEventListener('keydown', (event) => this.enter(event));
    root.addEventListener('input', () => this.offerDefaults());
    this.fallback?.addEventListener('change', () => this.readDefaults());
  }

  get rows() {
    return [...this.list.children];
  }

  /** As in `readChoiceRows` in inputs/choices.ts, what was typed is trimmed, but a stored choice keeps its spaces. */
  readChoice(row) {
    const [was, value, label] = row.querySelectorAll('input');
    const isStored = was.value !== '' && value.value === was.value;
    const text = isStored
      ? was.value
      : value.value.trim() || label.value.trim();
    return { value: text, label: label.value || text };
  }

  readDefaults() {
    const picked = [...(this.fallback?.querySelectorAll(':checked') ?? [])];
    const values = picked.map(({ value }) => value).filter(Boolean);
    this.defaults = new Set(
      this.rows.filter((row) => values.includes(this.readChoice(row).value)),
    );
  }

  offerDefaults() {
    if (!this.fallback) return;
    const choices = this.rows
      .map((row) => ({ ...this.readChoice(row), isOn: this.defaults.has(row) }))
      .filter(({ value }) => value);
    const select = this.fallback.querySelector('select');
    const options = choices.map(({ value, label, isOn }, index) => {
      if (select) return new Option(label, value, isOn, isOn);
      const [wrapper, box, text] = ['label', 'input', 'span'].map((tag) =>
        document.createElement(tag),
      );
      Object.assign(box, {
        type: 'checkbox',
        name: `default:${index}`,
        value,
        checked: isOn,
      });
      text.textContent = label;
      wrapper.append(box, text);
      return wrapper;
    });
    if (select) select.replaceChildren(select.options[0], ...options);
    else this.fallback.firstElementChild.replaceChildren(...options);
  }

  add() {
    const row = this.blank.cloneNode(true);
    const prefix = `choice:${this.added++}`;
    for (const input of row.querySelectorAll('input'))
      input.name = input.name.replace('choice:#', prefix);
    this.list.append(row);
    this.renumber();
    row.querySelector('[type=text]').focus();
  }

  renumber() {
    const labelled = (row) => [...row.querySelectorAll('[aria-label]')];
    const labels = labelled(this.blank).map(({ ariaLabel }) => ariaLabel);
    for (const [index, row] of this.rows.entries()) {
      for (const [place, element] of labelled(row).entries())
        element.ariaLabel = labels[place].replace('#', index + 1);
      row.querySelector('[data-choice=up]').disabled =
        !row.previousElementSibling;
      row.querySelector('[data-choice=down]').disabled =
        !row.nextElementSibling;
    }
  }

  press(event) {
    const button = event.target.closest('[data-choice]');
    if (!button) return;
    event.preventDefault();
    const { choice: verb } = button.dataset;
    if (verb === 'add') return this.add();
    const row = button.closest('li');
    if (verb === 'up') row.after(row.previousElementSibling);
    if (verb === 'down') row.before(row.nextElementSibling);
    if (verb === 'remove') row.remove();
    this.renumber();
    if (verb === 'remove') this.addButton.focus();
    else if (button.disabled) row.querySelector('[type=text]').focus();
    this.list.dispatchEvent(new Event('input', { bubbles: true }));
  }

  /** Enter goes on to the next choice, since saving a half-written list is seldom what was meant. */
  enter(event) {
    if (
      event.key !== 'Enter' ||
      event.isComposing ||
      event.target.type !== 'text'
    )
      return;
    event.preventDefault();
    const next = event.target.closest('li').nextElementSibling;
    if (next) next.querySelector('[type=text]').focus();
    else this.add();
  }
}

for (const form of document.querySelectorAll('.sc [data-definition]')) {
  previewName(form);
  form.addEventListener('input', () => previewName(form));
  for (const root of form.querySelectorAll('[data-choices]'))
    new ChoiceRows(root);
}
