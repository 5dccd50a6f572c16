/** A place in a text file, counted from 1. */
export interface Place {
  line: number;
  column: number;
}

export const START: Place = { line: 1, column: 1 };

export const countLines = (text: string): number =>
  text.match(/\r\n?|\n/g)?.length ?? 0;

export function placeAfter({ line, column }: Place, text: string): Place {
  const lastBreak = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r'));
  return {
    line: line + countLines(text),
    column: lastBreak < 0 ? column + text.length : text.length - lastBreak,
  };
}

export const inWords = ({ line, column }: Place): string =>
  `line ${line}, column ${column}`;
