import { closeConnections, databases } from './databases';

// Sequelize takes a stack trace for each statement, and applying ts-node's source maps to those is slow. So only the
// traces of errors that start outside Sequelize get the lines of the TypeScript source.
const withSourceMaps = Error.prepareStackTrace;
Error.prepareStackTrace = (error, frames) =>
  /node_modules.sequelize.lib.dialects/.test(frames[0]?.getFileName() ?? '')
    ? [String(error), ...frames].join('\n    at ')
    : withSourceMaps(error, frames);

export const mochaHooks = {
  afterEach: closeConnections,
  afterAll: () => Promise.all(databases.map((database) => database.dropAll())),
};
