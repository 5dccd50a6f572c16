/** A promise with its `resolve`, for one part of a test to wait for another. */
export function signal() {
  let send;
  const sent = new Promise((resolve) => (send = resolve));
  return { send, sent };
}

/** Holds the next write inside its transaction, with its locks taken and nothing saved. */
export function holdNextWrite(contents) {
  const [reached, released] = [signal(), signal()];
  const stop = contents.on('beforeWrite', () => {
    stop();
    reached.send();
    return released.sent;
  });
  return { reached: reached.sent, release: released.send };
}

/** Resolves as the next matching statement is about to be sent. */
export function nextStatement(sequelize, pattern) {
  const { send, sent } = signal();
  sequelize.options.logging = (sql) => pattern.test(sql) && send();
  return sent;
}

/** Resolves to what `work` has printed through `console.warn`. */
export async function collectWarnings(work) {
  const { warn } = console;
  const warnings = [];
  console.warn = (message) => warnings.push(message);
  try {
    await work();
  } finally {
    console.warn = warn;
  }
  return warnings;
}
