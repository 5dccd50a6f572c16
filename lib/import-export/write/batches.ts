import type { SourceRecord } from '../survey/survey';

const BATCH_RECORDS = 250;
const BATCH_VALUES = 5000;

/** How many values a record has, with a long text counted as several, so that a batch of large records is short. */
function weigh(value: unknown): number {
  if (typeof value === 'string') return 1 + value.length / 500;
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce<number>(
    (sum, item) => sum + weigh(item),
    1,
  );
}

/** Gathers records into batches that are small enough to write at once. */
export async function* toBatches(
  records: AsyncIterable<SourceRecord>,
): AsyncIterable<SourceRecord[]> {
  let batch: SourceRecord[] = [];
  let values = 0;
  for await (const record of records) {
    batch.push(record);
    values += weigh(record.content);
    if (batch.length < BATCH_RECORDS && values < BATCH_VALUES) continue;
    yield batch;
    batch = [];
    values = 0;
  }
  if (batch.length > 0) yield batch;
}
