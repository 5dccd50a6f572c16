import type { Options } from 'sequelize';

declare const config: Options;
export = config;
