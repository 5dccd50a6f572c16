// The list works without this. It closes menus as people expect, keeps them in the window, and searches the records
// that a filter on a reference can offer.
const MARGIN = 8;

function keepInWindow(menu) {
  const panel = menu.querySelector('.sc-menu-panel');
  panel.style.translate = '';
  const { right } = panel.getBoundingClientRect();
  const excess = right + MARGIN - document.documentElement.clientWidth;
  if (menu.open && excess > 0) panel.style.translate = `-${excess}px`;
}

function watchMenus(menus) {
  for (const menu of menus) {
    menu.addEventListener('toggle', () => keepInWindow(menu));
    menu.addEventListener('keydown', ({ key }) => {
      if (key !== 'Escape') return;
      menu.open = false;
      menu.querySelector('summary').focus();
    });
  }
  document.addEventListener('click', ({ target }) => {
    for (const menu of menus) if (!menu.contains(target)) menu.open = false;
  });
}

function optionFor(name, { id, label }) {
  const option = document.createElement('label');
  const box = document.createElement('input');
  const text = document.createElement('span');
  Object.assign(box, { type: 'checkbox', name, value: id });
  text.textContent = label;
  option.append(box, text);
  return option;
}

function findChoices(input) {
  const { findChoices: url, name, none, failed } = input.dataset;
  const panel = input.closest('.sc-menu-panel');
  const list = panel.querySelector('.sc-options');
  const status = panel.querySelector('[role=status]');
  const boxOf = (option) => option.querySelector('input');
  const first = [...list.children];
  const known = new Map(first.map((option) => [boxOf(option).value, option]));
  let request;

  async function optionsFor(text, signal) {
    if (!text) return first;
    const address = `${url}&search=${encodeURIComponent(text)}`;
    const { items } = await (await fetch(address, { signal })).json();
    for (const item of items)
      if (!known.has(item.id)) known.set(item.id, optionFor(name, item));
    return items.map(({ id }) => known.get(id));
  }

  input.parentElement.hidden = false;
  input.addEventListener('keydown', (event) => {
    if (event.key === 'Enter') event.preventDefault();
  });
  input.addEventListener('input', async () => {
    request?.abort();
    request = new AbortController();
    const { signal } = request;
    try {
      const found = await optionsFor(input.value.trim(), signal);
      const ticked = [...list.children].filter((each) => boxOf(each).checked);
      list.replaceChildren(...new Set([...ticked, ...found]));
      status.textContent = found.length === 0 ? none : '';
    } catch {
      if (!signal.aborted) status.textContent = failed;
    }
  });
}

const menus = [...document.querySelectorAll('.sc-records .sc-menu')];
if (menus.length > 0) watchMenus(menus);
document.querySelectorAll('[data-find-choices]').forEach(findChoices);
