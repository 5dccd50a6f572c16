// Warns before a page is left while a <form data-warn-unsaved> has edits. The server adds `data-unsaved` to a form
// that it sends back with edits in it.
const sentBy = (form) => JSON.stringify([...new FormData(form)]);

function watch(form) {
  let first = sentBy(form);
  let isTouched = false;
  let isSending = false;
  const isUnsaved = () =>
    'unsaved' in form.dataset || (isTouched && sentBy(form) !== first);

  // What scripts and custom controls fill in before the user starts is no edit.
  window.addEventListener('load', () => {
    if (!isTouched) first = sentBy(form);
  });
  for (const type of ['input', 'change', 'click']) {
    form.addEventListener(type, () => {
      isTouched = true;
      isSending = false;
      for (const note of form.querySelectorAll('[data-when-unsaved]'))
        note.hidden = !isUnsaved();
    });
  }
  window.addEventListener('submit', (event) => {
    isSending = event.target === form && !event.defaultPrevented;
  });
  window.addEventListener('beforeunload', (event) => {
    if (!isSending && isUnsaved()) event.preventDefault();
    isSending = false;
  });
}

document.querySelectorAll('.sc form[data-warn-unsaved]').forEach(watch);
