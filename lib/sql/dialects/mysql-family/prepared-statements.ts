/** A server holds 16,382 prepared statements for all its clients, and mysql2 would keep 16,000 on each connection. */
const KEPT_PER_CONNECTION = 16;

const kept = new WeakMap<object, Set<string>>();

/** Closes the statement that a connection has not used for longest. The mariadb driver prepares none. */
export function closeOldStatements(
  connection: { unprepare?(text: string): void },
  text: string,
): void {
  if (!connection.unprepare) return;
  const texts = kept.get(connection) ?? new Set();
  texts.delete(text);
  kept.set(connection, texts.add(text));
  if (texts.size <= KEPT_PER_CONNECTION) return;
  const [oldest] = texts;
  texts.delete(oldest);
  connection.unprepare(oldest);
}
