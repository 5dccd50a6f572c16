import { DataTypes, type Sequelize } from 'sequelize';
import { createContents } from '../../lib';
import { productFields } from './fields';

/** The shop's models and its store on a connection: the application's own, or the one of sequelize-cli. */
export function defineShop(sequelize: Sequelize) {
  const options = { timestamps: false, underscored: true };
  const [Category, Brand, Product] = ['Category', 'Brand', 'Product'].map(
    (model) => sequelize.define(model, { name: DataTypes.STRING }, options),
  );
  Product.belongsTo(Category, { foreignKey: 'category_id' });
  const contents = createContents(sequelize);
  const products = contents.attach(Product, { fields: productFields });
  return { sequelize, contents, Category, Brand, Product, products };
}
