// The store that the soak writes to.
import { DataTypes } from 'sequelize';
import { createContents } from '../../lib';

export function openShop(sequelize) {
  const table = (tableName) => ({ tableName, timestamps: false });
  const attributes = () => ({ name: DataTypes.STRING });
  const Brand = sequelize.define('Brand', attributes(), table('brands'));
  const Product = sequelize.define('Product', attributes(), table('products'));
  const contents = createContents(sequelize);
  const products = contents.attach(Product, {
    history: true,
    fields: {
      stamp: 'number',
      count: 'number',
      title: 'string',
      tags: 'array',
      sku: { format: 'string', unique: true },
      brand: { format: 'number', references: 'Brand' },
    },
  });
  return { sequelize, Brand, Product, contents, products };
}
