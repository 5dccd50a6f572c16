import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { compact } from 'lodash';
import type { Contents, ContentStore } from '../index';
import {
  connect,
  chooseDatabase,
  createEngine,
  loadEngine,
  getSqliteFile,
  type DatabaseFlags,
} from './database/connect';
import { describeError, CommandError } from './errors';
import { replaceOptionsWithFlags } from './option-markup';
import type { Database } from './database/sequelize-cli-project';
import { joinFirst, Terminal, type Io } from './terminal';

interface StoreName {
  model: string;
  tenant?: string;
}

/** A command's access to the terminal, and to the database that the common flags choose. */
export class Context extends Terminal {
  #engine: Contents | undefined;
  #database: Database | undefined;

  constructor(
    private readonly program: Command,
    io: Io,
  ) {
    super(io);
  }

  get databaseFlags(): DatabaseFlags {
    return this.program.opts();
  }

  /** Prints a message from the library, with flags in place of the options that it names. */
  relay(message: string): void {
    this.say(replaceOptionsWithFlags(message, this.program));
  }

  addCommand(
    name: string,
    description: string,
    ...examples: string[]
  ): Command {
    const lines = examples.map((example) => `  sequelize-contents ${example}`);
    return this.program
      .command(name)
      .description(description)
      .addHelpText(
        'after',
        ['', lines.length > 1 ? 'Examples:' : 'Example:', ...lines].join('\n'),
      );
  }

  /** Returns the chosen database; `undefined` when `--config` gives the engine. */
  async findDatabase(): Promise<Database | undefined> {
    if (this.#database || this.databaseFlags.config !== undefined)
      return this.#database;
    this.#database = await chooseDatabase(this.databaseFlags, this.io.env);
    if (this.#database.origin)
      this.say(`Using the database of ${this.#database.origin}.`);
    return this.#database;
  }

  /** Returns the chosen SQLite file, if it doesn't exist yet. */
  async findMissingFile(): Promise<string | undefined> {
    const file = getSqliteFile((await this.findDatabase()) ?? {});
    return file !== undefined && !existsSync(file) ? file : undefined;
  }

  async #open(mayCreate: boolean): Promise<Contents> {
    const database = await this.findDatabase();
    if (!database) return loadEngine(this.databaseFlags.config!);
    const missing = await this.findMissingFile();
    const contents = createEngine(
      connect(database, { mayCreate }),
      this.databaseFlags.tables,
      this.io.env,
    );
    if (missing) this.say(`Creating the SQLite database ${missing}.`);
    return contents;
  }

  async openEngine({ mayCreate = false } = {}): Promise<Contents> {
    if (!this.#engine) {
      this.#engine = await this.#open(mayCreate);
      this.#engine.on('error', (error) =>
        this.say(`warning: ${describeError(error)}`),
      );
    }
    return this.#engine;
  }

  /** Returns the names of the models that have fields. */
  async listModels(): Promise<string[]> {
    const contents = await this.openEngine();
    // Any call on any store throws when the tables are missing, or are not this library's.
    await contents.attach('_').fields({ transaction: null });
    return this.#distinct('model');
  }

  /** Returns the values that a column of the definitions' table holds, sorted. */
  async #distinct(column: 'model' | 'tenant', where = {}): Promise<string[]> {
    const { ContentType } = await this.openEngine();
    const types = await ContentType.findAll({
      attributes: [column],
      where,
      group: [column],
    });
    return compact(types.map((type) => type[column])).sort();
  }

  /** Returns the store of any name, even one that has no fields yet. */
  async attach({ model, tenant }: StoreName): Promise<ContentStore> {
    const store: ContentStore = (await this.openEngine()).attach(model);
    return tenant === undefined ? store : store.tenant(tenant);
  }

  /**
   * Returns the store of a model that has fields. Any other name is refused, so that a typo doesn't pass for an empty
   * store.
   */
  async openStore(name: StoreName): Promise<ContentStore> {
    const models = await this.listModels();
    if (models.includes(name.model)) return this.attach(name);
    const known =
      models.length > 0
        ? `The models are ${models.join(', ')}`
        : 'Define some with migrate --fields, or with import --infer';
    throw new CommandError(`${name.model} has no fields. ${known}`);
  }

  /** Warns that tenants' own fields are left out, if there are any and the command was given no tenant. */
  async mentionTenants({ model, tenant }: StoreName): Promise<void> {
    if (tenant !== undefined) return;
    const tenants = await this.#distinct('tenant', { model });
    if (tenants.length > 0)
      this.say(
        `Tenants' own fields are left out. Pass --tenant for each of: ${joinFirst(tenants, 20)}`,
      );
  }

  /** Warns that `--tenant` can't narrow the owners of a store that has no model, since the model's table holds their tenants. */
  mentionUnknownTenants(
    { name, model }: ContentStore,
    tenant: string | undefined,
  ): void {
    if (tenant !== undefined && !model)
      this.say(
        `warning: --tenant chose the fields of ${name}, but other tenants' owners are included too. To leave them out, pass --config with a module that attaches the model with tenantKey.`,
      );
  }

  async close(): Promise<void> {
    await this.#engine?.sequelize.close();
  }
}
