import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { expect } from 'chai';
import { chromium } from 'playwright-core';

export function launchChromium() {
  const executablePath =
    process.env.CHROMIUM ??
    process.env.PATH.split(delimiter)
      .map((folder) => join(folder, 'chromium'))
      .find((file) => existsSync(file));
  if (!executablePath)
    throw new Error('Install chromium, or set CHROMIUM to its path.');
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ];
  return chromium.launch({ executablePath, args });
}

/** No findings of axe, and no sideways scrolling. */
export async function expectClean(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(
    'axe.run({ resultTypes: ["violations"] })',
  );
  const found = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
  expect(found, page.url()).to.eql([]);
  const overflow = await page.evaluate(
    'document.documentElement.scrollWidth - innerWidth',
  );
  expect(overflow, page.url()).to.be.at.most(0);
}
