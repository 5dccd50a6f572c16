// Every form works without this script. It saves round trips, and checks JSON as it is typed.
const CONTROLS = 'input, select, textarea';

function renumber(list) {
  const items = [...list.querySelector('ol').children];
  items.forEach((item, index) => {
    for (const control of item.querySelectorAll('[name^="value:"]')) {
      control.name = list.dataset.name + ':' + index;
    }
    for (const element of item.querySelectorAll('[aria-label]')) {
      const label = element.getAttribute('aria-label');
      element.setAttribute('aria-label', label.replace(/\d+$/, index + 1));
    }
    item.querySelector('[data-list=up]').disabled = index === 0;
    item.querySelector('[data-list=down]').disabled =
      index === items.length - 1;
  });
}

let added = 0;

function addItem(list) {
  const item = list
    .querySelector('template')
    .content.firstElementChild.cloneNode(true);
  // Each copy of the template needs ids of its own.
  const suffix = '-' + added++;
  for (const element of item.querySelectorAll('[id]')) {
    const old = element.id;
    element.id += suffix;
    for (const user of item.querySelectorAll('[aria-describedby]')) {
      const ids = user.getAttribute('aria-describedby').split(' ');
      user.setAttribute(
        'aria-describedby',
        ids.map((id) => (id === old ? element.id : id)).join(' '),
      );
    }
  }
  list.querySelector('ol').append(item);
  enhance(item);
  return item;
}

document.addEventListener('click', (event) => {
  const button = event.target.closest('.sc [data-list]');
  if (!button) return;
  event.preventDefault();
  const list = button.closest('.sc-list');
  const verb = button.dataset.list;
  let item = verb === 'add' ? addItem(list) : button.closest('li');
  if (verb === 'up') item.after(item.previousElementSibling);
  if (verb === 'down') item.before(item.nextElementSibling);
  if (verb === 'remove') {
    const neighbour = item.nextElementSibling ?? item.previousElementSibling;
    item.remove();
    item = neighbour;
  }
  renumber(list);
  const staysOnButton = (verb === 'up' || verb === 'down') && !button.disabled;
  if (!staysOnButton)
    (
      item?.querySelector(CONTROLS) ?? list.querySelector('[data-list=add]')
    ).focus();
});

function create(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function addJsonTools(editor) {
  const status = create('span', { className: 'sc-help', role: 'status' });
  const tidy = create('button', {
    type: 'button',
    className: 'sc-link',
    textContent: 'Tidy',
  });
  const tools = create('div', { className: 'sc-json-tools' });
  tools.append(status, editor.readOnly ? '' : tidy);
  editor.after(tools);

  function check() {
    let problem = '';
    try {
      if (editor.value !== '') JSON.parse(editor.value);
    } catch (error) {
      problem = error.message;
    }
    status.textContent = problem || 'JSON';
    status.classList.toggle('sc-error', problem !== '');
    // Tidying would round a long number before the server could refuse it.
    tidy.hidden =
      problem !== '' ||
      editor.value === '' ||
      /[0-9]{16}|[0-9]e[+-]?[0-9]{3}/i.test(editor.value);
  }
  editor.addEventListener('input', check);
  tidy.addEventListener('click', () => {
    editor.value = JSON.stringify(JSON.parse(editor.value), null, 2);
    editor.rows = Math.max(
      editor.rows,
      Math.min(editor.value.split('\n').length, 16),
    );
  });
  check();
}

// An unset colour is a text input, because a colour input would always send a value.
function addColorPicker(input) {
  const picker = create('input', {
    type: 'color',
    ariaLabel: 'Pick a colour',
    disabled: input.readOnly,
  });
  picker.addEventListener('input', () => (input.value = picker.value));
  input.before(picker);
}

function enhance(root) {
  root.querySelectorAll('.sc [data-json]').forEach(addJsonTools);
  root.querySelectorAll('.sc [data-color]').forEach(addColorPicker);
}

enhance(document);
