// Converts between instants and what the clocks of a time zone show.
export const DAY_MS = 24 * 60 * 60 * 1000;

// A format is slow to make. Only real zones are kept, each in one spelling, so clients can't make this grow for ever.
const offsetFormats = new Map<string, Intl.DateTimeFormat>();

function getOffsetFormat(timeZone: string): Intl.DateTimeFormat {
  const format =
    offsetFormats.get(timeZone.toLowerCase()) ??
    new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  offsetFormats.set(timeZone.toLowerCase(), format);
  return format;
}

export function isZone(name: unknown): name is string {
  try {
    return typeof name === 'string' && Boolean(getOffsetFormat(name));
  } catch {
    return false;
  }
}

/** How many milliseconds a zone's clocks are ahead of UTC at an instant. */
function getOffset(instant: number, zone: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(
      getOffsetFormat(zone).format(instant),
    ) ?? [];
  const size = (Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds);
  return size * (sign === '+' ? 1000 : -1000);
}

/** What a zone's clocks show at an instant, as `2024-05-06T07:08:00.000`. */
export const toLocalTime = (instant: Date, zone: string): string =>
  new Date(instant.getTime() + getOffset(instant.getTime(), zone))
    .toISOString()
    .slice(0, -1);

/**
 * The instant at which a zone's clocks show `2024-05-06T07:08`, or an invalid date. Of a time that comes twice it
 * gives the first, and a time that the clocks skip is moved on by the gap.
 */
export function toInstant(clock: string, zone: string): Date {
  const asUtc = Date.parse(`${clock}Z`);
  if (Number.isNaN(asUtc)) return new Date(NaN);
  const offsets = [-DAY_MS, DAY_MS].map((away) =>
    getOffset(asUtc + away, zone),
  );
  const fitting = offsets.find(
    (each) => getOffset(asUtc - each, zone) === each,
  );
  return new Date(asUtc - (fitting ?? offsets[0]));
}
