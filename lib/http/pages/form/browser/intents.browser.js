// Reset, Override and Undo only mark a field for the next save.
function intend(row, isPending) {
  const note = row.querySelector('.sc-intent');
  const input = note.querySelector('input');
  const button = row.querySelector('[data-intend]');
  const controls = row.querySelector(':scope > div > .sc-controls');
  button.hidden = isPending;
  note.hidden = input.disabled = !isPending;
  if (controls && input.value === 'reset')
    controls.hidden = controls.disabled = isPending;
  row.dispatchEvent(new Event('change', { bubbles: true }));
  return isPending ? note.querySelector('button') : button;
}

document.addEventListener('click', (event) => {
  const button = event.target.closest(
    '.sc :is([data-intend], button[value=reset-all])',
  );
  if (!button) return;
  event.preventDefault();
  const { intend: verb } = button.dataset;
  if (verb)
    return intend(button.closest('[data-key]'), verb !== 'undo').focus();
  const resets = button.form.querySelectorAll('[data-intend=reset]:enabled');
  for (const each of resets) intend(each.closest('[data-key]'), true);
  button.closest('details').open = false;
  button.form.querySelector('.sc-primary').focus();
});
