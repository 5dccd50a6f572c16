// Turns a reference's select and its search into one combobox. The select stays, hidden, and holds the key.
const PAUSE_MS = 150;

const create = (tag, properties) =>
  Object.assign(document.createElement(tag), properties);

class Picker {
  #active = -1;
  #timer;
  #request;

  constructor(search) {
    this.words = { ...search.dataset };
    this.select = search.parentElement.querySelector('select');
    const { id, autofocus } = this.select;
    this.input = create('input', {
      type: 'text',
      role: 'combobox',
      placeholder: this.words.placeholder,
      ariaAutoComplete: 'list',
    });
    for (const { name, value } of [...this.select.attributes]) {
      if (name !== 'id' && !name.startsWith('aria-')) continue;
      this.input.setAttribute(name, value);
      this.select.removeAttribute(name);
    }
    this.list = create('div', {
      id: `${id}:choices`,
      role: 'listbox',
      ariaLabel: this.words.placeholder,
    });
    this.input.setAttribute('aria-controls', this.list.id);
    this.status = create('p', { className: 'sc-help', role: 'status' });
    this.popup = create('div', { className: 'sc-picker-popup' });
    this.popup.append(this.list, this.status);
    const box = create('div', { className: 'sc-picker' });
    box.append(this.input, this.popup);
    search.replaceWith(box);
    this.select.hidden = true;
    this.close();
    if (autofocus) this.input.focus();

    this.input.addEventListener(
      'click',
      () => this.popup.hidden && this.search(''),
    );
    this.input.addEventListener('input', () => this.onInput());
    this.input.addEventListener('keydown', (event) => this.onKey(event));
    this.input.addEventListener('blur', () => this.close());
    // The input keeps the focus while a choice is pressed.
    this.popup.addEventListener('mousedown', (event) => event.preventDefault());
  }

  #cancel() {
    clearTimeout(this.#timer);
    this.#request?.abort();
    this.activate(-1);
  }

  /** Closes the choices, and shows the name of the chosen record again. */
  close() {
    this.#cancel();
    this.popup.hidden = true;
    this.input.ariaExpanded = 'false';
    this.input.value = this.select.value && this.select.selectedOptions[0].text;
  }

  choose({ id, label }) {
    this.select.replaceChildren(new Option(label, id, true, true));
    this.select.dispatchEvent(new Event('change', { bubbles: true }));
  }

  activate(index) {
    this.#active = index;
    this.input.removeAttribute('aria-activedescendant');
    [...this.list.children].forEach((option, position) => {
      option.ariaSelected = String(position === index);
      if (position !== index) return;
      option.id = `${this.list.id}:${position}`;
      this.input.setAttribute('aria-activedescendant', option.id);
      option.scrollIntoView({ block: 'nearest' });
    });
  }

  show(choices, message) {
    const options = choices.map((choice) => {
      const option = create('div', {
        role: 'option',
        textContent: choice.label,
      });
      option.addEventListener('click', () => {
        this.choose(choice);
        this.close();
      });
      return option;
    });
    this.list.replaceChildren(...options);
    this.list.hidden = options.length === 0;
    this.popup.hidden = false;
    this.popup.scrollIntoView({ block: 'nearest' });
    this.input.ariaExpanded = String(options.length > 0);
    this.status.textContent = message;
  }

  async search(text) {
    this.#cancel();
    const { signal } = (this.#request = new AbortController());
    try {
      const response = await fetch(
        `${this.words.url}&search=${encodeURIComponent(text)}`,
        { signal },
      );
      if (!response.ok) return this.show([], this.words.failed);
      const { items, more } = await response.json();
      this.show(
        items,
        more ? this.words.more : items.length > 0 ? '' : this.words.none,
      );
      if (text) this.activate(0);
    } catch {
      if (!signal.aborted) this.show([], this.words.failed);
    }
  }

  onInput() {
    const text = this.input.value;
    if (text === '') this.choose({ id: '', label: '' });
    this.#cancel();
    this.#timer = setTimeout(() => this.search(text), PAUSE_MS);
  }

  onKey(event) {
    const { children } = this.list;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const chosen = this.select.value && this.select.selectedOptions[0].text;
    // Enter saves the form only when no search is under way.
    const isSearching = !this.popup.hidden || this.input.value !== chosen;
    if (step && this.popup.hidden) this.search('');
    else if (step)
      this.activate(
        Math.max(0, Math.min(this.#active + step, children.length - 1)),
      );
    else if (event.key === 'Enter' && isSearching)
      children[this.#active]?.click();
    else if (event.key === 'Escape') this.close();
    else return;
    event.preventDefault();
  }
}

function start(root) {
  for (const search of root.querySelectorAll('.sc .sc-picker-search'))
    new Picker(search);
}

start(document);
document.addEventListener('sc:added', ({ target }) => start(target));
