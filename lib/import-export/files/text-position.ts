/** A position in a text file, counted from 1. */
export interface TextPosition {
  line: number;
  column: number;
}

export const START: TextPosition = { line: 1, column: 1 };

export const countLines = (text: string): number =>
  text.match(/\r\n?|\n/g)?.length ?? 0;

export function advancePosition(
  { line, column }: TextPosition,
  text: string,
): TextPosition {
  const lastBreak = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r'));
  return {
    line: line + countLines(text),
    column: lastBreak < 0 ? column + text.length : text.length - lastBreak,
  };
}

export const formatPosition = ({ line, column }: TextPosition): string =>
  `line ${line}, column ${column}`;
