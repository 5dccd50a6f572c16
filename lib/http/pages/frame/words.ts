/** The words that several pages share. */
export const FRAME_WORDS = {
  /** A BCP 47 tag. It picks the plural forms, and the spelling of numbers and times. */
  language: 'en',
  /** `ltr` or `rtl`. */
  direction: 'ltr',
  'page.trail': 'Breadcrumb',
  'page.editFields': 'Edit fields',
  'page.cancel': 'Cancel',
  'home.title': 'Content',
  'home.settings': 'Settings',
  'home.records': 'Records',
  'home.editFieldsOf': 'Edit fields of {store}',
  'value.yes': 'Yes',
  'value.no': 'No',
};
