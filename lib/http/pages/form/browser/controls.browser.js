// Checks JSON as it is typed, and gives a colour that is typed as text a picker.
function startJsonTools(tools) {
  const editor = tools.parentElement.querySelector('textarea');
  const [status, tidy] = tools.children;

  function check() {
    let isValid = true;
    try {
      if (editor.value !== '') JSON.parse(editor.value);
    } catch {
      isValid = false;
    }
    status.textContent = isValid ? 'JSON' : tools.dataset.invalid;
    status.classList.toggle('sc-error', !isValid);
    // Tidying would round a long number before the server could refuse it.
    tidy.hidden =
      !isValid ||
      editor.readOnly ||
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
  tools.hidden = false;
  check();
}

// An unset colour is a text input, because a colour input would always send a value.
function startColorPicker(picker) {
  picker.addEventListener('input', () => {
    picker.nextElementSibling.value = picker.value;
  });
  picker.hidden = false;
}

function start(root) {
  root.querySelectorAll('.sc .sc-json-tools').forEach(startJsonTools);
  root.querySelectorAll('.sc [data-color]').forEach(startColorPicker);
}

start(document);
document.addEventListener('sc:added', ({ target }) => start(target));
