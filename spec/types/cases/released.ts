// Uses that compiled with the first release, and that a new parameter or option can break.
import {
  inferFields,
  type AttachOptions,
  type Fields,
  type SettingsOptions,
} from 'sequelize-contents';

export const inferred: Fields[] = [[{ a: 1 }], [{ b: 'x' }]].map(inferFields);

declare const ofAttach: AttachOptions;
export const ofSettings: SettingsOptions = ofAttach;
