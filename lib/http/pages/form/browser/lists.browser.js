// Adds, moves and removes the items of lists and sub-forms. An item's address and title are part of the names, ids
// and labels inside it, so they are rewritten whenever its place changes.
const CONTROLS = ':is(input, select, textarea):not([type=hidden], [hidden])';
const WITH_ADDRESS = [
  'name',
  'id',
  'for',
  'aria-describedby',
  'aria-labelledby',
  'aria-controls',
];
const WITH_TITLE = ['aria-label', 'data-title', 'data-item-title'];

/** Every element inside, including those of the patterns for new items. */
const inside = (root) =>
  [...root.querySelectorAll('*')].flatMap((element) =>
    element.matches('template') ? inside(element.content) : element,
  );

function moveItem(item, address, title) {
  const old = { ...item.dataset };
  if (old.address === address) return;
  const readdress = (text) =>
    text.startsWith(old.address) && !/\d/.test(text[old.address.length])
      ? address + text.slice(old.address.length)
      : text;
  const retitle = (text) => text.replace(old.title, () => title);
  for (const element of [item, ...inside(item)]) {
    const edit = (name, change) =>
      element.hasAttribute(name) &&
      element.setAttribute(name, change(element.getAttribute(name)));
    for (const name of WITH_ADDRESS)
      edit(name, (text) =>
        text.replace(/(?<=(?:field|value|list|search):)\S+/g, readdress),
      );
    for (const name of WITH_TITLE) edit(name, retitle);
    edit('data-address', readdress);
    if (element.matches('.sc-item-title'))
      element.textContent = retitle(element.textContent);
  }
}

function renumber(list) {
  const { address, itemTitle } = list.dataset;
  const items = [...list.querySelector(':scope > ol').children];
  // Radio buttons that shared a name, even for a moment, would untick each other.
  items.forEach((item, index) => {
    if (item.dataset.address !== `${address}:${index}`)
      moveItem(item, `${address}:-${index}`, item.dataset.title);
  });
  items.forEach((item, index) => {
    moveItem(
      item,
      `${address}:${index}`,
      itemTitle.replace('{number}', index + 1),
    );
    // An item's own buttons come before those of any list inside it.
    const edges = { up: 0, down: items.length - 1 };
    for (const [verb, edge] of Object.entries(edges)) {
      const button = item.querySelector(`[data-list=${verb}]`);
      if (button?.closest('li') === item) button.disabled = index === edge;
    }
  });
}

function addItem(list) {
  const item = list
    .querySelector(':scope > template')
    .content.firstElementChild.cloneNode(true);
  list.querySelector(':scope > ol').append(item);
  renumber(list);
  item.dispatchEvent(new Event('sc:added', { bubbles: true }));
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
  list.dispatchEvent(new Event('change', { bubbles: true }));
  const staysOnButton = (verb === 'up' || verb === 'down') && !button.disabled;
  if (!staysOnButton)
    (
      item?.querySelector(CONTROLS) ??
      list.querySelector(':scope > [data-list=add]')
    ).focus();
});
