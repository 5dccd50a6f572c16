import type { Sequelize } from 'sequelize';
import {
  associateModels,
  contentAttributes,
  contentTypeAttributes,
  type Models,
} from '../../../models';
import type {
  ContentInstance,
  ContentTypeInstance,
} from '../../../models/rows';
import { defineGuarded } from './guarded-model';
import { hideSecrets, type Secrecy } from './hide-secrets';
import type { ModelWriteGuard } from '../../types/model-writes';

interface ModelSetup {
  sequelize: Sequelize;
  schema: string | undefined;
  tables: { types: string; contents: string };
  guards: { types: ModelWriteGuard; contents: ModelWriteGuard };
  secrecy: Secrecy;
}

/** Makes `ContentType` and `Content` for one Sequelize instance, with their writes guarded and their secrets hidden. */
export function defineModels({
  sequelize,
  schema,
  tables,
  guards,
  secrecy,
}: ModelSetup): Models {
  const ContentType = defineGuarded<ContentTypeInstance>(
    'ContentType',
    contentTypeAttributes(),
    { sequelize, schema, tableName: tables.types },
    {
      guard: guards.types,
      naturalKey: ({ model, name, tenant = '', related_to = null }) => ({
        model,
        name,
        tenant,
        related_to,
      }),
    },
  );
  const Content = defineGuarded<ContentInstance>(
    'Content',
    contentAttributes(),
    { sequelize, schema, tableName: tables.contents },
    {
      guard: guards.contents,
      naturalKey: ({ model_id, content_type_id, position = 0 }) => ({
        model_id,
        content_type_id,
        position,
      }),
    },
  );
  associateModels({ ContentType, Content });
  hideSecrets(ContentType, Content, secrecy);
  return { ContentType, Content };
}
