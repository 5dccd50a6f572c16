import { readdirSync, readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import { parse } from 'csv-parse/sync';
import get from 'lodash/get';
import mapValues from 'lodash/mapValues';
import { importFile } from '../../lib';
import { eachDatabase } from '../support/databases';
import { DATA, engineOn, stored, withData } from './support';

const jsonAt = (path) => JSON.parse(readFileSync(`${DATA}/${path}`, 'utf8'));
const keyed = (records, key) =>
  Object.fromEntries(records.map((record) => [record[key], record]));

eachDatabase('importing public data', (database) => {
  let contents;
  beforeEach(async () => (contents = await engineOn(await database.open())));

  async function imported(model, path, options = {}) {
    await importFile(contents, {
      model,
      file: `${DATA}/${path}`,
      infer: true,
      ...options,
    });
    return stored(contents.attach(model));
  }

  withData('matches csv-spectrum', async () => {
    const names = readdirSync(`${DATA}/csv-spectrum/csvs`).map((name) =>
      name.replace('.csv', ''),
    );
    expect(names).to.have.length(11);
    for (const name of names) {
      const content = await imported(name, `csv-spectrum/csvs/${name}.csv`);
      expect(
        Object.values(content).map((record) => mapValues(record, String)),
        name,
      ).to.deep.equal(jsonAt(`csv-spectrum/json/${name}.json`));
    }
  });

  withData(
    'gives the periodic table alike from CSV and JSON, wherever the files agree',
    async () => {
      const { elements } = jsonAt('periodic-table/PeriodicTableJSON.json');
      const fromJson = await imported(
        'Json',
        'periodic-table/PeriodicTableJSON.json',
        { records: 'elements', id: 'number' },
      );
      expect(fromJson).to.deep.equal(keyed(elements, 'number'));

      const fromCsv = await imported(
        'Csv',
        'periodic-table/PeriodicTableCSV.csv',
        { id: 'number' },
      );
      let compared = 0;
      for (const row of parse(
        readFileSync(`${DATA}/periodic-table/PeriodicTableCSV.csv`),
        { columns: true },
      )) {
        for (const [path, cell] of Object.entries(row)) {
          const value = get(fromJson[row.number], path) ?? '';
          if (
            !isDeepStrictEqual(
              typeof value === 'string' || cell === ''
                ? cell
                : JSON.parse(cell),
              value,
            )
          )
            continue;
          expect(
            get(fromCsv[row.number], path) ?? '',
            `${row.name} ${path}`,
          ).to.deep.equal(value);
          compared++;
        }
      }
      expect(compared).to.be.above(4000);
    },
  );

  withData('keeps the countries as they are', async () => {
    expect(
      await imported('Country', 'countries/countries.json', { id: 'cca3' }),
    ).to.deep.equal(keyed(jsonAt('countries/countries.json'), 'cca3'));
  });
});
