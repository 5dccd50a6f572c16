// Shows each field while its `when` is met. conditions.ts writes the clauses. A field that is hidden is also
// disabled, so it isn't sent, and keeps what was typed in case it comes back.
const named = (form, name) => [
  ...form.querySelectorAll(`[name="${CSS.escape(name)}"]`),
];

/** Returns the text of the controlling field, or null for no value. */
function readText(form, { key, untouched, emptied, reset }) {
  const inputs = named(form, `value:${key}`);
  if (inputs.length === 0 || inputs[0].closest('[data-when][hidden]'))
    return null;
  const [intent] = named(form, `intent:${key}`);
  if (intent?.value === 'reset' && !intent.disabled) return reset;
  const sent = inputs.findLast(
    (input) => input.checked || !['checkbox', 'radio'].includes(input.type),
  );
  const text = sent?.value ?? (inputs[0].type === 'checkbox' ? 'false' : '');
  if (text === untouched[0]) return untouched[1];
  return text === '' ? emptied : text;
}

function holds(form, clause) {
  const text = readText(form, clause);
  return clause.texts.some((each) =>
    clause.isNumber && each !== null && text !== null
      ? Number(each) === Number(text)
      : each === text,
  );
}

/** Returns whether anything changed. */
function judge(wrapper) {
  const isAbsent = !JSON.parse(wrapper.dataset.when).every((clause) =>
    holds(wrapper.form, clause),
  );
  if (wrapper.hidden === isAbsent) return false;
  wrapper.hidden = wrapper.disabled = isAbsent;
  const template = wrapper.querySelector(':scope > template');
  if (template) {
    template.replaceWith(template.content);
    wrapper.dispatchEvent(new Event('sc:added', { bubbles: true }));
  }
  return true;
}

// One field that appears can control another. No `when` is circular, so this ends.
function judgeAll() {
  const wrappers = [...document.querySelectorAll('.sc .sc-when')];
  if (wrappers.filter(judge).length > 0) judgeAll();
}

// Capturing puts this before the check for unsaved edits.
for (const type of ['input', 'change'])
  document.addEventListener(type, judgeAll, true);
