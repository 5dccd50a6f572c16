import type { Options } from 'sequelize';

declare const config: Options & { url?: string };
export = config;
