// The list works without this. It closes menus as people expect, keeps them in the window, fetches a filter's counts
// when its menu opens, and searches the records that a filter on a reference can offer.
const MARGIN = 8;

function keepInWindow(menu) {
  const panel = menu.querySelector('.sc-menu-panel');
  panel.style.translate = '';
  const { right } = panel.getBoundingClientRect();
  const excess = right + MARGIN - document.documentElement.clientWidth;
  if (menu.open && excess > 0) panel.style.translate = `-${excess}px`;
}

/** Follows a menu's "Show counts" link in the background, and takes its choices from that page. */
async function fetchCounts(menu) {
  const link = menu.querySelector('[data-counts]:not([hidden])');
  if (!link) return;
  link.hidden = true;
  try {
    const html = await (await fetch(link.href)).text();
    const counted = new DOMParser()
      .parseFromString(html, 'text/html')
      .querySelector('.sc-filter[open] .sc-choices');
    showChoices(menu.querySelector('.sc-choices'), counted);
  } catch {
    link.hidden = false;
  }
}

/** The reader may have begun to choose meanwhile. Then the choices stay where they are, and only gain their counts. */
function showChoices(shown, counted) {
  const boxes = (choices) => [...choices.querySelectorAll('[type=checkbox]')];
  const isInUse =
    shown.contains(document.activeElement) ||
    boxes(shown).some((box) => box.checked !== box.defaultChecked);
  if (!isInUse) {
    shown.replaceChildren(...counted.children);
    shown.querySelectorAll('[data-find-choices]').forEach(findChoices);
    return;
  }
  for (const { value, parentElement } of boxes(counted)) {
    const count = parentElement.querySelector('.sc-count');
    const box = boxes(shown).find((each) => each.value === value);
    if (count) box?.parentElement.append(count);
  }
}

function watchMenus(menus) {
  for (const menu of menus) {
    menu.addEventListener('toggle', () => {
      keepInWindow(menu);
      if (menu.open) fetchCounts(menu);
    });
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
  const panel = input.closest('.sc-choices');
  const list = panel.querySelector('.sc-options');
  const status = panel.querySelector('[role=status]');
  const getBox = (option) => option.querySelector('input');
  const first = [...list.children];
  const known = new Map(first.map((option) => [getBox(option).value, option]));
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
      const ticked = [...list.children].filter((each) => getBox(each).checked);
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
