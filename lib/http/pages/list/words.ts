/** The words of the list of records. */
export const LIST_WORDS = {
  'list.records': 'Records',
  'list.empty': 'There is nothing to show here.',
  'list.pages': 'Pages',
};
