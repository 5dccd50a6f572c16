// This folder holds everything that the library reads, calls or replaces which Sequelize 6 doesn't document. The
// tests in spec/sequelize-compat pin each piece, so that they show what a new release of Sequelize has changed.
export * from './instance';
export * from './models';
export * from './mutations';
export * from './records';
export * from './transactions';
